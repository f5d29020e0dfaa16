package dev.tarry.schedule.series;

/** Every combination of some hours, minutes and seconds. Each is a set of bits, and none is empty. */
public record TimesOfDay(long seconds, long minutes, long hours) {
    public static final long ALL_SIXTY = (1L << 60) - 1;
    public static final long ALL_HOURS = (1L << 24) - 1;

    public int size() {
        return Long.bitCount(seconds) * Long.bitCount(minutes) * Long.bitCount(hours);
    }

    /** The first of these times at or after a second of the day, or -1. */
    public int firstFrom(int secondOfDay) {
        int index = countBefore(secondOfDay);
        return index == size() ? -1 : get(index);
    }

    /** The second of the day of one of these times, counted from 0. */
    public int get(int index) {
        int perMinute = Long.bitCount(seconds);
        int perHour = perMinute * Long.bitCount(minutes);
        return 3600 * nth(hours, index / perHour)
                + 60 * nth(minutes, index % perHour / perMinute)
                + nth(seconds, index % perMinute);
    }

    public int countBefore(int secondOfDay) {
        int hour = secondOfDay / 3600;
        int minute = secondOfDay / 60 % 60;
        int perMinute = Long.bitCount(seconds);
        int count = below(hours, hour) * Long.bitCount(minutes) * perMinute;
        if (has(hours, hour)) {
            count += below(minutes, minute) * perMinute;
            if (has(minutes, minute)) {
                count += below(seconds, secondOfDay % 60);
            }
        }
        return count;
    }

    public boolean contains(int secondOfDay) {
        return has(hours, secondOfDay / 3600) && has(minutes, secondOfDay / 60 % 60) && has(seconds, secondOfDay % 60);
    }

    public static boolean has(long set, int value) {
        return (set & (1L << value)) != 0;
    }

    private static int below(long set, int value) {
        return Long.bitCount(set & ((1L << value) - 1));
    }

    private static int nth(long set, int n) {
        long rest = set;
        for (int i = 0; i < n; i++) {
            rest &= rest - 1;
        }
        return Long.numberOfTrailingZeros(rest);
    }
}
