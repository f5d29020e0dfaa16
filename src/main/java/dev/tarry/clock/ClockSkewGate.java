package dev.tarry.clock;

import dev.tarry.loop.MonotonicClock;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Says whether this machine's clock may be used for what cannot be undone, such as firing. It may not while it is over a
 * minute ahead of the brokers' clocks, or while that is not known. It does no I/O, and any thread may call.
 *
 * <p>{@link ClockMonitor} compares the two clocks now and then. In between, the monotonic clock carries the result forward,
 * so a step of the system clock shows at its first reading. A step only asks for a new comparison, since the clock may be
 * right now: it may have been slow, or the machine may have been suspended, which stops the monotonic clock.
 *
 * <p>An "offset" here is a clock's reading less the monotonic clock's. It changes only when that clock steps or drifts.
 */
public final class ClockSkewGate {
    static final long MAX_AHEAD_MS = 60_000;

    /** A backlog is full of old append times. Firing waits for the comparisons that they cause only this often. */
    private static final long OLD_RECORD_INTERVAL_MS = 10_000;

    private static final long SUSPECT_INTERVAL_MS = 1_000;
    private static final long BEHIND_INTERVAL_MS = 10_000;

    /** Finds slow drift on an engine that gets no input. */
    private static final long AGREEING_INTERVAL_MS = TimeUnit.MINUTES.toMillis(10);

    private static final long NEVER = Long.MIN_VALUE;

    private final boolean enabled;
    private final LongSupplier systemMs;
    private final LongSupplier monotonicMs;
    private volatile @Nullable Comparison last;
    private volatile long oldRecordAtMs = NEVER;

    /** The system clock's offset when it last agreed with the brokers'. */
    private volatile long agreedOffsetMs = NEVER;

    /** Firing waits for a comparison that began at this time or later. */
    private volatile long awaitedFromMs = NEVER;

    private volatile Runnable wakeMonitor = () -> {};

    /** Both of this machine's clocks, read just before a ping is sent. */
    record Reading(long monotonicMs, long systemMs) {}

    /** @param broker the id of the one whose clock was furthest behind */
    record Comparison(long atMs, long systemOffsetMs, long brokerOffsetMs, int broker) {
        /** A slow ping makes this too small, never too large. */
        long aheadMs() {
            return systemOffsetMs - brokerOffsetMs;
        }

        /** Of whichever clock was behind, so that a broker that is ahead cannot hide a step of the system clock. */
        long earlierOffsetMs() {
            return Math.min(systemOffsetMs, brokerOffsetMs);
        }

        boolean rejects(long offsetMs) {
            return offsetMs - earlierOffsetMs() > MAX_AHEAD_MS;
        }
    }

    ClockSkewGate(boolean enabled, LongSupplier systemMs, LongSupplier monotonicMs) {
        this.enabled = enabled;
        this.systemMs = systemMs;
        this.monotonicMs = monotonicMs;
    }

    /** One that holds until a {@link ClockMonitor} has made its first comparison. */
    public static ClockSkewGate create() {
        return new ClockSkewGate(true, System::currentTimeMillis, MonotonicClock::nowMs);
    }

    /** One that never holds, for an engine on a test's clock. */
    public static ClockSkewGate disabled() {
        return new ClockSkewGate(false, System::currentTimeMillis, MonotonicClock::nowMs);
    }

    /** To be asked after reading the time that is to be used. */
    public boolean isHolding() {
        if (!enabled) {
            return false;
        }
        Comparison known = last;
        return known == null || awaitedFromMs > known.atMs() || known.rejects(offsetOf(systemMs.getAsLong()));
    }

    /** The system clock, or the time by the last comparison while the system clock is too far ahead of that. */
    public long nowMs() {
        long nowMs = systemMs.getAsLong();
        return nowMs - excessMs(nowMs);
    }

    /** A time that has not passed on this machine or on the brokers, to count a delay from. */
    public long latestNowMs() {
        Comparison known = last;
        long nowMs = systemMs.getAsLong();
        if (known == null) {
            return nowMs;
        }
        long brokerNowMs = monotonicMs.getAsLong() + known.brokerOffsetMs();
        return known.aheadMs() > MAX_AHEAD_MS && known.rejects(offsetOf(nowMs))
                ? brokerNowMs
                : Math.max(nowMs, brokerNowMs);
    }

    /**
     * The same as {@link #nowMs}, but it goes on through a step back of the system clock that the brokers' clocks have not
     * made. It is for waits of a fixed length only: for a time of day, the stepped clock may be the right one.
     */
    public long continuedNowMs() {
        Comparison known = last;
        long agreedMs = agreedOffsetMs;
        return known == null || known.aheadMs() >= -MAX_AHEAD_MS || agreedMs == NEVER
                ? nowMs()
                : Math.max(nowMs(), monotonicMs.getAsLong() + Math.min(agreedMs, known.brokerOffsetMs()));
    }

    /**
     * The brokers' time at a recent reading of the system clock, to within a minute. A step that has not been compared yet
     * is taken for an error, so after a suspension the result is too early.
     */
    public long toBrokersTime(long readingMs) {
        long aheadMs = aheadMs();
        return Math.abs(aheadMs) > MAX_AHEAD_MS ? readingMs - aheadMs : readingMs;
    }

    /** The brokers' time to within a minute, or a later time. An age since {@link #toBrokersTime} is then not too small. */
    public long brokersNowOrLaterMs() {
        long latestMs = latestNowMs();
        long nowMs = systemMs.getAsLong();
        return Math.abs(latestMs - nowMs) > MAX_AHEAD_MS ? latestMs : nowMs;
    }

    /** This clock, less what {@link #nowMs} takes off the system clock. Deadlines and events then survive a step. */
    public Clock correcting(Clock clock) {
        return enabled ? new CorrectedClock(clock) : clock;
    }

    /**
     * To be told before anything fires on a record. An old append time means a backlog, or a broker whose clock has gone back, and
     * the delay in such a record would end early. So firing waits until a ping has shown which it is.
     */
    public void sawAppendTime(long appendedAtMs) {
        Comparison known = last;
        if (known != null && systemMs.getAsLong() - appendedAtMs > MAX_AHEAD_MS) {
            long atMs = monotonicMs.getAsLong();
            oldRecordAtMs = atMs;
            if (atMs - known.atMs() > OLD_RECORD_INTERVAL_MS && awaitedFromMs <= known.atMs()) {
                awaitedFromMs = atMs;
                wakeMonitor.run();
            }
        }
    }

    /** How far the system clock is ahead of the brokers' by the last comparison. Negative if it is behind. */
    public long aheadMs() {
        Comparison known = last;
        return known == null ? 0 : offsetOf(systemMs.getAsLong()) - known.brokerOffsetMs();
    }

    void onOldRecord(Runnable wake) {
        wakeMonitor = wake;
    }

    Reading read() {
        return new Reading(monotonicMs.getAsLong(), systemMs.getAsLong());
    }

    /** @param appendedAtMs of a ping that was sent after {@code before} was read */
    void compared(Reading before, long appendedAtMs, int broker) {
        long atMs = before.monotonicMs();
        Comparison made = new Comparison(atMs, before.systemMs() - atMs, appendedAtMs - atMs, broker);
        if (Math.abs(made.aheadMs()) <= MAX_AHEAD_MS) {
            agreedOffsetMs = made.systemOffsetMs();
        }
        last = made;
    }

    @Nullable
    Comparison lastComparison() {
        return last;
    }

    boolean needsComparison() {
        Comparison known = last;
        if (known == null) {
            return enabled;
        }
        long ageMs = monotonicMs.getAsLong() - known.atMs();
        if (known.aheadMs() > MAX_AHEAD_MS) {
            return ageMs >= SUSPECT_INTERVAL_MS;
        } else if (isHolding() || (oldRecordAtMs > known.atMs() && ageMs >= SUSPECT_INTERVAL_MS)) {
            return true;
        }
        return known.aheadMs() < -MAX_AHEAD_MS
                ? ageMs >= BEHIND_INTERVAL_MS
                : ageMs >= AGREEING_INTERVAL_MS || aheadMs() < -MAX_AHEAD_MS;
    }

    /** Whether the system clock is too far ahead by the last comparison. */
    boolean hasStepped() {
        return excessMs(systemMs.getAsLong()) > 0;
    }

    long msSinceComparison() {
        Comparison known = last;
        return known == null ? Long.MAX_VALUE : monotonicMs.getAsLong() - known.atMs();
    }

    private long excessMs(long systemNowMs) {
        Comparison known = last;
        long offsetMs = offsetOf(systemNowMs);
        return known != null && known.rejects(offsetMs) ? offsetMs - known.earlierOffsetMs() : 0;
    }

    private long offsetOf(long systemNowMs) {
        return systemNowMs - monotonicMs.getAsLong();
    }

    private final class CorrectedClock extends Clock {
        private final Clock clock;
        private final boolean isSystemClock;

        CorrectedClock(Clock clock) {
            this.clock = clock;
            isSystemClock = clock.getClass() == Clock.systemUTC().getClass();
        }

        @Override
        public long millis() {
            return isSystemClock ? nowMs() : clock.millis() - excessMs(systemMs.getAsLong());
        }

        @Override
        public Instant instant() {
            return Instant.ofEpochMilli(millis());
        }

        @Override
        public ZoneId getZone() {
            return clock.getZone();
        }

        @Override
        public Clock withZone(ZoneId zone) {
            return new CorrectedClock(clock.withZone(zone));
        }
    }
}
