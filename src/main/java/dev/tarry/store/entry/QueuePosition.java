package dev.tarry.store.entry;

import dev.tarry.schedule.Schedule;

/** A place in a queue: by time, and then in order of arrival. */
public record QueuePosition(long timeMs, long arrival) implements Comparable<QueuePosition> {
    public static final QueuePosition START = new QueuePosition(0, 0);
    public static final QueuePosition END = new QueuePosition(Long.MAX_VALUE, 0);

    /** Added to the time of a paused schedule, which then sorts behind all others and never falls due. */
    public static final long PAUSED_MS = 100_000_000_000_000_000L;

    /** The time under which a pending schedule is stored. */
    public static long timeOf(Schedule schedule) {
        return schedule.dueAtMs() + (schedule.paused() ? PAUSED_MS : 0);
    }

    /** The first place after every entry with this time. */
    public static QueuePosition after(long timeMs) {
        return timeMs == Long.MAX_VALUE ? END : new QueuePosition(timeMs + 1, 0);
    }

    public static QueuePosition min(QueuePosition a, QueuePosition b) {
        return a.isBefore(b) ? a : b;
    }

    public QueuePosition next() {
        return new QueuePosition(timeMs, arrival + 1);
    }

    public boolean isBefore(QueuePosition other) {
        return compareTo(other) < 0;
    }

    @Override
    public int compareTo(QueuePosition other) {
        return timeMs != other.timeMs ? Long.compare(timeMs, other.timeMs) : Long.compare(arrival, other.arrival);
    }
}
