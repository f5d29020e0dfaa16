package dev.tarry.engine.catchup;

import dev.tarry.config.Settings;
import dev.tarry.loop.Supervisor;
import java.time.Clock;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.ToLongFunction;
import org.apache.kafka.common.TopicPartition;

/**
 * Decides when to read ahead of the stream threads: only while input is lagging and a schedule on this engine is about
 * to fall due. So it reads nothing in normal running, nor during a bulk load that nobody is waiting behind.
 */
final class LookAhead implements AutoCloseable {
    /** Early enough to have an index before the one-second cancel window runs out. */
    private static final long START_AT_LAG_NANOS = TimeUnit.MILLISECONDS.toNanos(400);

    private static final long KEEP_READING_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final long MIN_LEAD_MS = 1_000;

    /** A cautious guess at the scan's rate, to start it long enough before the first due time. */
    private static final long RECORDS_SCANNED_PER_MS = 200;

    private static final boolean FEW_CORES = Runtime.getRuntime().availableProcessors() <= 4;

    private final List<TopicPartition> sources;
    private final NextDueReports demand;
    private final UnappliedCommandIndex index;
    private final LookAheadReader reader;

    /** Other schedulers' topics are not scanned, so a snapshot only counts once the adapters have copied them. */
    private final InputWatermark adapters;

    private volatile long neededAtNanos = System.nanoTime() - KEEP_READING_NANOS;

    enum State {
        OFF,
        BEHIND,
        FULL,
        CURRENT
    }

    LookAhead(
            Settings settings,
            Clock clock,
            List<TopicPartition> sources,
            Set<String> foreignTopics,
            CommandScanner scanner,
            NextDueReports demand,
            Supervisor supervisor) {
        this.sources = sources;
        this.demand = demand;
        adapters = new InputWatermark(List.of(foreignTopics));
        index = new UnappliedCommandIndex(
                sources.size() / 2, Runtime.getRuntime().maxMemory() / 4);
        reader = new LookAheadReader(settings, clock, sources, scanner, index, supervisor);
    }

    void start() {
        reader.start();
    }

    UnappliedCommandIndex index() {
        return index;
    }

    /**
     * @param oldestWaitingNanos when the oldest snapshot was taken that has not been applied
     * @param committed read before {@code ends}
     */
    void onSnapshot(
            SnapshotTime time,
            long oldestWaitingNanos,
            Map<TopicPartition, Long> committed,
            Map<TopicPartition, Long> ends,
            ToLongFunction<TopicPartition> applied) {
        SnapshotTime copied = adapters.advance(time, ends, applied);
        if (copied == null) {
            return;
        }
        InputSnapshot snapshot = new InputSnapshot(copied.nanos(), bySource(committed), bySource(ends));
        if (System.nanoTime() - oldestWaitingNanos > START_AT_LAG_NANOS
                && demand.isAnythingDueWithin(MIN_LEAD_MS + snapshot.backlog() / RECORDS_SCANNED_PER_MS)) {
            neededAtNanos = System.nanoTime();
        }
        reader.scan(isNeeded() ? snapshot : null);
    }

    /** With few cores, applying input would slow the scan, and only the scan lets due schedules fire. */
    boolean needsInputPaused() {
        return FEW_CORES && reader.isShortOfCpu();
    }

    State state() {
        InputSnapshot covered = index.covered();
        if (!isNeeded()) {
            return State.OFF;
        } else if (reader.isFull()) {
            return State.FULL;
        }
        boolean current = covered != null
                && TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - covered.takenAtNanos()) < CatchUpMonitor.WINDOW_MS;
        return current ? State.CURRENT : State.BEHIND;
    }

    @Override
    public void close() {
        reader.close();
    }

    private boolean isNeeded() {
        return System.nanoTime() - neededAtNanos < KEEP_READING_NANOS;
    }

    private long[] bySource(Map<TopicPartition, Long> offsets) {
        return sources.stream()
                .mapToLong(partition -> offsets.getOrDefault(partition, 0L))
                .toArray();
    }
}
