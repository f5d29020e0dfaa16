package dev.tarry.bench.load;

import dev.tarry.bench.Log;

/** From the first schedule sent to the last delivery received, sending as fast as the system takes them. */
public final class EndToEndRate {
    private static final int DELAY_SECONDS = 1;
    private static final int BATCH = 1_000;

    private EndToEndRate() {}

    public static double measure(String label, SystemUnderTest system, int count) throws Exception {
        Load load = new Load(count);
        Arrivals arrivals = new Arrivals(load);
        try (SystemUnderTest.Session session = system.open(load, arrivals)) {
            arrivals.startAt(System.currentTimeMillis());
            for (int from = 0; from < count; from += BATCH) {
                long dueMs = System.currentTimeMillis() + 1_000 * DELAY_SECONDS;
                for (int index = from; index < Math.min(count, from + BATCH); index++) {
                    load.setDue(index, dueMs);
                    session.send(index, DELAY_SECONDS);
                }
                session.flush();
            }
            session.finish();
        }
        arrivals.check();
        double seconds = (arrivals.lastMs() - arrivals.startMs()) / 1e3;
        Log.say("%s: %,d end to end in %.2f s, %,.0f/s", label, count, seconds, count / seconds);
        return count / seconds;
    }
}
