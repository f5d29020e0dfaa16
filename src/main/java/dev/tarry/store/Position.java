package dev.tarry.store;

import dev.tarry.schedule.Schedule;

/** A place in a queue: by time, and then in order of arrival. */
public record Position(long timeMs, long arrival) implements Comparable<Position> {
    public static final Position START = new Position(0, 0);
    public static final Position END = new Position(Long.MAX_VALUE, 0);

    /** Added to the time of a paused schedule, which then sorts behind all others and never falls due. */
    public static final long PAUSED_MS = 100_000_000_000_000_000L;

    /** The time under which a pending schedule is stored. */
    public static long timeOf(Schedule schedule) {
        return schedule.dueAtMs() + (schedule.paused() ? PAUSED_MS : 0);
    }

    /** The first place after every entry with this time. */
    static Position after(long timeMs) {
        return timeMs == Long.MAX_VALUE ? END : new Position(timeMs + 1, 0);
    }

    static Position min(Position a, Position b) {
        return a.isBefore(b) ? a : b;
    }

    public Position next() {
        return new Position(timeMs, arrival + 1);
    }

    boolean isBefore(Position other) {
        return compareTo(other) < 0;
    }

    @Override
    public int compareTo(Position other) {
        return timeMs != other.timeMs ? Long.compare(timeMs, other.timeMs) : Long.compare(arrival, other.arrival);
    }
}
