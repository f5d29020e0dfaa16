package dev.tarry.bench;

/**
 * How much one run of a scenario measures. Scenarios state their full counts and durations, and get them scaled.
 *
 * @param repeats measurements in this run
 * @param rounds runs that share the stated durations; more than one when two builds take turns
 * @param quick whether {@code --quick} was given
 */
public record Sizes(int repeats, int rounds, double scale, boolean quick) {
    private static final int LEAST_COUNT = 1_000;
    private static final int LEAST_SECONDS = 4;
    private static final int QUICK_COUNT_DIVISOR = 2;
    private static final int QUICK_TIME_DIVISOR = 2;
    private static final int QUICK_WARM_UP_SECONDS = 12;

    public int count(int full) {
        return (int) Math.max(LEAST_COUNT, Math.round(full * scale / (quick ? QUICK_COUNT_DIVISOR : 1)));
    }

    /** A whole number of seconds for each repeat. */
    public int seconds(int full) {
        double seconds = full * scale / rounds / (quick ? QUICK_TIME_DIVISOR : 1);
        return repeats * (int) Math.ceil(Math.max(LEAST_SECONDS, seconds) / repeats);
    }

    public int warmUpSeconds(int full) {
        return (int) Math.max(2, scale * (quick ? Math.min(full, QUICK_WARM_UP_SECONDS) : full));
    }
}
