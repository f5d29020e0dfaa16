package dev.tarry.engine.query;

import dev.tarry.schedule.Route;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Predicate;

/** What this instance has committed for each route in the last ten seconds. It is safe on any thread. */
public final class RecentActivity {
    public static final int WINDOW_SECONDS = 10;

    /** The upper edges of the buckets of lateness. One more bucket holds the rest. */
    public static final List<Long> LATENESS_EDGES_MS =
            List.of(5L, 10L, 15L, 25L, 50L, 100L, 250L, 500L, 1_000L, 5_000L, 15_000L, 60_000L, 300_000L);

    /** In one second. Further routes are counted together. */
    static final int MAX_ROUTES = 2_000;

    /** Schedules that were accepted, and deliveries by their lateness. For one thread. */
    public static final class Counts {
        public final long[] lateness = new long[LATENESS_EDGES_MS.size() + 1];
        public long accepted;

        /** Whether something that may belong here was left out. */
        public boolean partial;

        public void delivered(long lateMs) {
            int bucket = 0;
            while (bucket < lateness.length - 1 && lateMs > LATENESS_EDGES_MS.get(bucket)) {
                bucket++;
            }
            lateness[bucket]++;
        }

        void add(Counts other) {
            accepted += other.accepted;
            for (int bucket = 0; bucket < lateness.length; bucket++) {
                lateness[bucket] += other.lateness[bucket];
            }
        }
    }

    private record Second(long number, Map<Route, Counts> byRoute, Counts further) {}

    private final LongSupplier nanoClock;
    private final Deque<Second> seconds = new ArrayDeque<>();

    public RecentActivity(LongSupplier nanoClock) {
        this.nanoClock = nanoClock;
    }

    /** Adds what one transaction did. */
    public synchronized void add(Map<Route, Counts> committed) {
        Second now = advance();
        committed.forEach((route, counts) -> {
            boolean fits = now.byRoute.size() < MAX_ROUTES || now.byRoute.containsKey(route);
            (fits ? now.byRoute.computeIfAbsent(route, unused -> new Counts()) : now.further).add(counts);
        });
    }

    /**
     * The sum over the last {@link #WINDOW_SECONDS} whole seconds.
     *
     * @param wantsAll whether {@code wanted} holds for every route
     */
    public Counts sum(Predicate<Route> wanted, boolean wantsAll) {
        Counts sum = new Counts();
        for (Second second : finishedSeconds()) {
            second.byRoute.forEach((route, counts) -> {
                if (wanted.test(route)) {
                    sum.add(counts);
                }
            });
            if (wantsAll) {
                sum.add(second.further);
            } else {
                sum.partial |= second.byRoute.size() == MAX_ROUTES;
            }
        }
        return sum;
    }

    /** These no longer change, so they can be read without holding up a commit. */
    private synchronized List<Second> finishedSeconds() {
        long now = advance().number;
        return seconds.stream().filter(second -> second.number < now).toList();
    }

    private Second advance() {
        long now = Math.floorDiv(nanoClock.getAsLong(), TimeUnit.SECONDS.toNanos(1));
        if (seconds.isEmpty() || seconds.getLast().number < now) {
            seconds.removeIf(second -> second.number < now - WINDOW_SECONDS);
            seconds.add(new Second(now, new HashMap<>(), new Counts()));
        }
        return seconds.getLast();
    }
}
