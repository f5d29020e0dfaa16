package dev.tarry.cli.importer;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.loop.LoopClock;
import dev.tarry.schedule.text.Durations;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Slows an import to what the engines can apply, so that other users' short delays do not wait behind it.
 *
 * <p>Pausing when the lag is high would react too late: a writer ten times as fast as the engine has queued five
 * seconds of work by the time that the lag shows half a second. So this limits the rows that are sent and not yet
 * applied, as TCP's congestion window limits unacknowledged bytes. A lag of 200 ms at time T means that all written
 * before T - 200 ms is applied, which frees those rows. The window grows while the lag is under the target, and shrinks
 * while it is over.
 */
final class ImportPacer {
    /**
     * With no backlog at all the lag still peaks at about 420 ms, since an idle engine samples its input every 300 ms
     * and the next commit takes 100 ms more. A target below that would hold the window at its minimum.
     */
    private static final double TARGET_LAG_MS = 475;

    /** Over one window of rows, the window changes by a tenth for each 30 ms between lag and target, up to a half. */
    private static final double CHANGE_PER_MS = 0.1 / 30;

    private static final int MIN_WINDOW = 2000;
    private static final int BATCHES_IN_WINDOW = 4;
    private static final long POLL_MS = 25;
    private static final long SLOW_POLL_MS = 250;
    private static final long FIRST_NOTICE_MS = 2_000;
    private static final long NOTICE_INTERVAL_MS = 10_000;
    private static final long GIVE_UP_MS = 300_000;

    /** @param filledWindow whether it left the window half full or more; an unused window must not grow */
    private record Batch(long storedAtMs, long weight, boolean filledWindow) {}

    private final Supplier<OptionalLong> lagSource;
    private final LoopClock clock;
    private final Consumer<String> notices;
    private final Deque<Batch> unapplied = new ArrayDeque<>();
    private long unappliedWeight;
    private double window = MIN_WINDOW;
    private long lagMs;
    private long totalWaitMs;
    private boolean hasExplained;
    private boolean enabled;

    ImportPacer(boolean enabled, Supplier<OptionalLong> lagSource, LoopClock clock, Consumer<String> notices) {
        this.enabled = enabled;
        this.lagSource = lagSource;
        this.clock = clock;
        this.notices = notices;
    }

    /** The unit of the window: a row counts as one, and as one more for each KiB. */
    static long weightOf(ImportRow row) {
        return 1L + row.json().length / 1024;
    }

    /** The most weight that the next batch should have. */
    long batchWeight() {
        return enabled ? (long) window / BATCHES_IN_WINDOW : Long.MAX_VALUE;
    }

    /**
     * Returns when a batch of this weight may be sent.
     *
     * @throws CliException if the engines have stopped applying input
     */
    void awaitRoom(long weight) {
        if (!enabled || unappliedWeight + weight <= MIN_WINDOW) {
            return;
        }
        long startMs = clock.nowMs();
        long noticeAtMs = startMs + FIRST_NOTICE_MS;
        long appliedThroughMs = readLag();
        long movedAtMs = startMs;
        while (enabled && !unapplied.isEmpty() && unappliedWeight + weight > window) {
            long nowMs = clock.nowMs();
            if (nowMs - movedAtMs >= GIVE_UP_MS) {
                throw new CliException("the engines have applied no input for " + Durations.format(GIVE_UP_MS)
                        + "; see their /health/ready and logs, or add --full-speed to write to Kafka without waiting");
            } else if (nowMs >= noticeAtMs) {
                noticeAtMs = nowMs + NOTICE_INTERVAL_MS;
                notices.accept("Waiting for the engine, which is " + Durations.format(lagMs / 100 * 100)
                        + " behind its input. --full-speed does not wait.");
            }
            clock.parkMs(nowMs - startMs < FIRST_NOTICE_MS ? POLL_MS : SLOW_POLL_MS);
            long throughMs = readLag();
            // Two readings of a stopped engine differ by the time that the requests took, so a small step is no proof.
            if (throughMs - appliedThroughMs > FIRST_NOTICE_MS) {
                appliedThroughMs = throughMs;
                movedAtMs = clock.nowMs();
            }
        }
        totalWaitMs += clock.nowMs() - startMs;
        if (totalWaitMs >= FIRST_NOTICE_MS && !hasExplained && enabled) {
            hasExplained = true;
            notices.accept("Waiting between batches for the engine to keep up, so that other schedules stay on time."
                    + " --full-speed does not wait.");
        }
    }

    /** Called once Kafka has stored a batch. */
    void stored(long weight) {
        if (enabled) {
            unappliedWeight += weight;
            unapplied.add(new Batch(clock.nowMs(), weight, unappliedWeight >= window / 2));
        }
    }

    /** Frees the batches that are applied, and returns the time up to which all input is. */
    private long readLag() {
        long askedAtMs = clock.nowMs();
        OptionalLong reading = lagSource.get();
        if (reading.isEmpty()) {
            enabled = false;
            notices.accept("warning: neither /v1/status nor /metrics gives the engine's lag, so the import goes at"
                    + " full speed and may make other schedules late");
            return askedAtMs;
        }
        // The lag falls at the moment that a batch is applied, so the reading before is nearer to its peak.
        long peakLagMs = Math.max(lagMs, reading.getAsLong());
        lagMs = reading.getAsLong();
        double change = Math.max(-0.5, Math.min(0.5, (TARGET_LAG_MS - peakLagMs) * CHANGE_PER_MS));
        while (!unapplied.isEmpty() && unapplied.getFirst().storedAtMs() <= askedAtMs - lagMs) {
            Batch batch = unapplied.removeFirst();
            unappliedWeight -= batch.weight();
            if (change < 0 || batch.filledWindow()) {
                window = Math.max(MIN_WINDOW, window + change * batch.weight());
            }
        }
        return askedAtMs - lagMs;
    }
}
