package dev.tarry.engine;

import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * A clock that stands still until a test moves it. It is safe on any thread.
 *
 * <p>A delay counts from when the broker appended its record, and a broker keeps real time. An engine on this clock
 * therefore counts from what this clock read at that moment, which is exact if the broker shares this machine's time.
 */
public final class TestClock extends Clock {
    /** Records are read soon after they are written, so old moves can be forgotten. */
    private static final int MOVES_KEPT = 100_000;

    /** From the real millisecond at which each reading began, to that reading. */
    private final ConcurrentNavigableMap<Long, Long> readings;

    private final ZoneId zone;

    private TestClock(ConcurrentNavigableMap<Long, Long> readings, ZoneId zone) {
        this.readings = readings;
        this.zone = zone;
    }

    /** A clock in UTC that stands at {@code start}, cut to the millisecond. */
    public static TestClock at(Instant start) {
        return new TestClock(new ConcurrentSkipListMap<>(Map.of(0L, start.toEpochMilli())), ZoneOffset.UTC);
    }

    /**
     * Moves the clock forward, by whole milliseconds. An engine acts on it a moment later.
     *
     * @throws IllegalArgumentException if {@code by} is negative
     */
    public void advance(Duration by) {
        if (by.isNegative()) {
            throw new IllegalArgumentException("A test clock only moves forward, not by " + by);
        }
        synchronized (readings) {
            long reading = Math.addExact(millis(), by.toMillis());
            // A record from before this call and one from after it must not share a real millisecond.
            long calledAtMs = System.currentTimeMillis();
            while (System.currentTimeMillis() == calledAtMs) {
                Thread.onSpinWait();
            }
            readings.put(Math.max(calledAtMs, readings.lastKey()) + 1, reading);
            if (readings.size() > MOVES_KEPT) {
                readings.pollFirstEntry();
            }
        }
    }

    @Override
    public long millis() {
        return readings.lastEntry().getValue();
    }

    @Override
    public Instant instant() {
        return Instant.ofEpochMilli(millis());
    }

    @Override
    public ZoneId getZone() {
        return zone;
    }

    /** A view in another zone, which moves with this clock. */
    @Override
    public TestClock withZone(ZoneId other) {
        return new TestClock(readings, other);
    }

    @Override
    public String toString() {
        return "TestClock[" + instant() + "]";
    }

    long readingAt(long realMs) {
        return Objects.requireNonNullElse(readings.floorEntry(realMs), readings.firstEntry())
                .getValue();
    }
}
