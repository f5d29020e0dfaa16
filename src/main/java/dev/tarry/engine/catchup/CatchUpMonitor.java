package dev.tarry.engine.catchup;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the whole group's progress from a thread of its own, since a processor can see neither its lag nor another
 * partition's. It uses no wall clock, so a clock's step or skew cannot mislead it.
 */
public final class CatchUpMonitor implements InputProgress, Job, AutoCloseable {
    /** A cancel that was readable this long before the due time always counts. */
    static final long WINDOW_MS = 1_000;

    private static final Logger LOG = LoggerFactory.getLogger(CatchUpMonitor.class);
    private static final long BUSY_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(300);
    private static final long RETENTION_CHECK_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final int partitions;
    private final long catchUpMaxMs;
    private final Counter timeouts;
    private final InputOffsetsFetcher offsets;
    private final InputWatermark readable;
    private final InputWatermark written;
    private final OffsetGapProbe probe;
    private final RetentionLossDetector retention;
    private final NextDueReports demand;
    private final LookAhead lookAhead;
    private final TeamInputMonitor teamInputs;
    private final AtomicReference<KnownEnds> knownEnds = new AtomicReference<>(KnownEnds.NONE);
    private final InputLagExplanation explanation = new InputLagExplanation();
    private final SupervisedLoop loop;
    private final AtomicBoolean timedOut = new AtomicBoolean();
    private final long startNanos = System.nanoTime();

    /** Set while nothing is unread. No committed offset can then move without an end moving first. */
    private @Nullable Map<TopicPartition, Long> idleCommitted;

    private long retentionCheckedAtNanos = startNanos;
    private volatile long appliedThroughNanos = startNanos;
    private volatile SnapshotTime settled = new SnapshotTime(startNanos, KnownEnds.NONE);
    private volatile boolean idle;
    private volatile Map<TopicPartition, Long> unread = Map.of();
    private volatile Map<TopicPartition, Long> committedWhereUnread = Map.of();
    private volatile Set<TopicPartition> awaited = Set.of();

    public CatchUpMonitor(
            Settings settings,
            Installation installation,
            EngineClock clock,
            Counter timeouts,
            Counter lostRecords,
            Supervisor supervisor) {
        this.timeouts = timeouts;
        partitions = installation.partitions();
        catchUpMaxMs = settings.get(SettingKeys.CATCHUP_MAX).toMillis();
        offsets = new InputOffsetsFetcher(settings, installation, supervisor);
        readable = new InputWatermark(offsets.stages());
        written = new InputWatermark(offsets.stages());
        probe = new OffsetGapProbe(settings);
        retention = new RetentionLossDetector(lostRecords);
        demand = new NextDueReports(partitions);
        CommandScanner scanner = new CommandScanner(partitions, settings, clock);
        lookAhead = new LookAhead(
                settings, clock.clock(), offsets.sources(), offsets.foreignTopics(), scanner, demand, supervisor);
        loop = supervisor.loop("tarry-input-watch", this);
        teamInputs = new TeamInputMonitor(
                settings, installation.names(), knownEnds, new ForTeamInputs(), lostRecords, supervisor);
    }

    /** To be called before anything reads the input, which would hide what retention has removed. */
    public void start() {
        offsets.start(retention);
        lookAhead.start();
        loop.start();
        teamInputs.start();
    }

    @Override
    public long holdBackMs(@Nullable Route route, long taskStartNanos) {
        long throughNanos = appliedThroughNanos;
        long holdBackMs = holdBackMs(throughNanos, taskStartNanos);
        return hasTimedOut(holdBackMs, taskStartNanos, null)
                ? holdBackForTeamInputsMs(route, System.nanoTime(), taskStartNanos)
                : Math.max(holdBackMs, holdBackForTeamInputsMs(route, throughNanos, taskStartNanos));
    }

    @Override
    public long holdBackAfterScanMs(Route route, long taskStartNanos) {
        InputSnapshot covered = lookAhead.index().covered();
        return covered == null
                ? Long.MAX_VALUE
                : Math.max(
                        holdBackMs(covered.takenAtNanos(), taskStartNanos),
                        holdBackForTeamInputsMs(route, covered.takenAtNanos(), taskStartNanos));
    }

    @Override
    public UnappliedCommandIndex unapplied() {
        return lookAhead.index();
    }

    @Override
    public boolean isSettled(@Nullable Route route, CommandPosition position) {
        SnapshotTime through = settled;
        if (!through.endsBefore().include(position)) {
            return false;
        }
        for (TeamInputProgress input : teamInputs.covering(route)) {
            if (!input.written.copiedBefore(through.nanos()).endsBefore().include(position)) {
                return false;
            }
        }
        return true;
    }

    @Override
    public boolean isSettledThrough(@Nullable Route route, long nanos) {
        long throughNanos = settled.nanos();
        return throughNanos - nanos > 0
                && teamInputs.covering(route).stream()
                        .allMatch(input ->
                                input.written.copiedBefore(throughNanos).nanos() - nanos > 0);
    }

    @Override
    public boolean hasTeamInput(@Nullable Route route) {
        return !teamInputs.covering(route).isEmpty();
    }

    @Override
    public boolean areTeamInputsIn(InputSnapshot snapshot, Route route) {
        long nanos = snapshot.takenAtNanos();
        return teamInputs.covering(route).stream()
                .allMatch(input -> input.readable.copiedBefore(nanos).nanos() - nanos >= 0);
    }

    @Override
    public void resumingAfter(int partition, long offset) {
        retention.resumingAfter(offsets.sources().get(partition), offset);
        // The task fires nothing until a snapshot from after its start has been applied.
        loop.wake();
        teamInputs.wake();
    }

    @Override
    public void report(int partition, long idleMs, long heldMs) {
        demand.report(partition, idleMs, heldMs);
        if (heldMs > 0 || explanation.isHoldLogged()) {
            explanation.logIfHeld(heldMs(), this::describeLag);
        }
    }

    public boolean isInContact() {
        return offsets.isInContact();
    }

    /** Whether the stream threads should read nothing for a moment, and leave the CPU to the scan. */
    public boolean needsInputPaused() {
        return lookAhead.needsInputPaused();
    }

    /** How long a record that is written now can expect to wait before it is applied. */
    public long lagMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - appliedThroughNanos);
    }

    public boolean isLagging() {
        return lagMs() > WINDOW_MS;
    }

    /** How overdue the oldest schedule is that this engine holds back for unapplied input. */
    public long heldMs() {
        // A schedule may have been overdue before the input fell behind, or before it was written.
        return Math.min(demand.longestHeldMs(), Math.max(0, lagMs() - WINDOW_MS));
    }

    /** What the lag is due to, and what it does to firing. Null while there is hardly any. */
    public @Nullable String describeLag() {
        return InputLagExplanation.describe(lagMs(), heldMs(), awaited, offsets.unanswered(), lookAhead.state());
    }

    /** Whether one of its team inputs is so far behind that the route's deliveries wait. */
    public boolean waitsForTeamInput(Route route) {
        return teamInputs.covering(route).stream().anyMatch(input -> input.copyLagMs() > WINDOW_MS);
    }

    /** Null unless a team input is seconds behind. */
    public @Nullable String describeTeamInputLag() {
        return teamInputs.describeLag();
    }

    /** @param index in {@link Settings#inputs} */
    public TeamInputStatus teamInput(int index) {
        TeamInputProgress progress = teamInputs.covering(null).get(index);
        long lagNanos = System.nanoTime()
                - progress.readable.copiedBefore(appliedThroughNanos).nanos();
        return new TeamInputStatus(progress.input, TimeUnit.NANOSECONDS.toMillis(lagNanos), progress.problem());
    }

    /** How far each input and internal partition has been applied, of those that had readable records beyond that. */
    public Map<TopicPartition, Long> committedWhereUnread() {
        return committedWhereUnread;
    }

    /** How many offsets of this topic were unread at the last look. */
    public long unreadOffsets(String topic) {
        return unread.entrySet().stream()
                .filter(entry -> entry.getKey().topic().equals(topic))
                .mapToLong(Map.Entry::getValue)
                .sum();
    }

    @Override
    public void close() {
        teamInputs.close();
        loop.close();
        lookAhead.close();
        offsets.close();
    }

    /** @param internalThroughNanos when the latest snapshot of the internal topic was taken that is applied, or scanned */
    private long holdBackForTeamInputsMs(@Nullable Route route, long internalThroughNanos, long taskStartNanos) {
        long longestMs = 0;
        for (TeamInputProgress input : teamInputs.covering(route)) {
            // Only its own lag can time out. The answer for an earlier time may simply have been forgotten.
            long ownMs = holdBackMs(input.readable.latest().nanos(), taskStartNanos);
            if (!hasTimedOut(ownMs, taskStartNanos, input)) {
                long throughNanos =
                        input.readable.copiedBefore(internalThroughNanos).nanos();
                longestMs = Math.max(longestMs, holdBackMs(throughNanos, taskStartNanos));
            }
        }
        return longestMs;
    }

    /** @param input null for the schedules topic */
    private boolean hasTimedOut(long holdBackMs, long taskStartNanos, @Nullable TeamInputProgress input) {
        if (holdBackMs <= catchUpMaxMs) {
            return false;
        }
        // Time without Kafka is not time spent waiting for input: nobody could have read it.
        long now = System.nanoTime();
        long waitedNanos = Math.min(now - taskStartNanos, now - offsets.inContactSinceNanos());
        if (!isInContact() || TimeUnit.NANOSECONDS.toMillis(waitedNanos) < catchUpMaxMs) {
            return false;
        }
        if ((input == null ? timedOut : input.timedOut).compareAndSet(false, true)) {
            timeouts.increment();
            LOG.warn(
                    "Firing goes on after waiting {} ms (catchup.max) for unread input{}. A cancel in it may come too late.",
                    catchUpMaxMs,
                    input == null ? "" : " in " + input.input.topic());
        }
        return true;
    }

    private static long holdBackMs(long throughNanos, long taskStartNanos) {
        long ageMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - throughNanos);
        return throughNanos - taskStartNanos > 0 ? Math.max(0, ageMs - WINDOW_MS) : Long.MAX_VALUE;
    }

    @Override
    public long step() {
        long roundStartNanos = System.nanoTime();
        try {
            round();
        } catch (RuntimeException e) {
            idleCommitted = null;
            committedWhereUnread = Map.of();
            throw e;
        }
        idle = idleCommitted != null;
        long periodNanos = idle ? IDLE_NANOS : BUSY_NANOS;
        return Math.max(BUSY_NANOS / 5, roundStartNanos + periodNanos - System.nanoTime());
    }

    @Override
    public void finish() {
        probe.close();
    }

    @Override
    public String consequence() {
        return "Firing waits, because Kafka does not say where the input ends";
    }

    /** Nothing fires until a step succeeds. */
    @Override
    public Duration maxBackoff() {
        return Duration.ofNanos(BUSY_NANOS);
    }

    private void round() {
        Map<TopicPartition, Long> reported =
                idleCommitted != null ? idleCommitted : offsets.committed(retentionCheck());
        if (reported == null) {
            return;
        }
        KnownEnds before = Objects.requireNonNull(knownEnds.get());
        SnapshotTime time = new SnapshotTime(System.nanoTime(), before);
        Map<TopicPartition, Long> writtenEnds = offsets.writtenEnds();
        noteEnds(writtenEnds);
        Map<TopicPartition, Long> committed = new HashMap<>(reported);
        // An offset past the end was committed for an earlier topic of this name.
        committed.entrySet().removeIf(offset -> offset.getValue() > writtenEnds.getOrDefault(offset.getKey(), 0L));
        Map<TopicPartition, Long> readableEnds = offsets.readableEnds(writtenEnds, committed);
        ToLongFunction<TopicPartition> applied =
                partition -> probe.applied(partition, committed.getOrDefault(partition, 0L));

        SnapshotTime read = readable.advance(time, readableEnds, applied);
        if (read != null) {
            appliedThroughNanos = read.nanos();
            if (!isLagging()) {
                timedOut.set(false);
            }
        }
        lookAhead.onSnapshot(time, readable.oldestWaitingNanos(), committed, readableEnds, applied);
        settled = Objects.requireNonNullElse(written.advance(time, writtenEnds, applied), settled);
        idleCommitted = readable.isWaiting() || written.isWaiting() ? null : reported;

        Map<TopicPartition, Long> behind = new HashMap<>();
        writtenEnds.forEach(
                (partition, end) -> behind.put(partition, Math.max(0, end - applied.applyAsLong(partition))));
        unread = behind;
        committedWhereUnread = offsets.sources().stream()
                .filter(partition -> applied.applyAsLong(partition) < readableEnds.getOrDefault(partition, 0L))
                .collect(Collectors.toMap(partition -> partition, applied::applyAsLong));
        awaited = Set.copyOf(readable.awaited(applied));
        Set<TopicPartition> stalled = new HashSet<>(awaited);
        stalled.addAll(written.awaited(applied));
        // While the oldest snapshot waits for another engine, a later gap would look like input that is not applied.
        stalled.addAll(committedWhereUnread.keySet());
        probe.look(stalled, committed);
    }

    private @Nullable RetentionLossDetector retentionCheck() {
        if (!isLagging() || System.nanoTime() - retentionCheckedAtNanos < RETENTION_CHECK_NANOS) {
            return null;
        }
        retentionCheckedAtNanos = System.nanoTime();
        return retention;
    }

    private void noteEnds(Map<TopicPartition, Long> writtenEnds) {
        long[] ends = offsets.sources().subList(0, partitions).stream()
                .mapToLong(partition -> writtenEnds.getOrDefault(partition, 0L))
                .toArray();
        knownEnds.updateAndGet(known -> known.withSchedules(ends));
    }

    private final class ForTeamInputs implements TeamInputMonitor.Listener {
        @Override
        public long appliedThroughNanos() {
            return appliedThroughNanos;
        }

        @Override
        public long settledThroughNanos() {
            return settled.nanos();
        }

        @Override
        public void copied() {
            if (idle) {
                loop.wake();
            }
        }
    }
}
