package dev.tarry.schedule;

import dev.tarry.schedule.series.OccurrenceSeries;

/** Which missed occurrences are delivered. One is missed once the next is also due. */
public enum MissedPolicy {
    /** Only the latest. */
    ONCE,
    ALL,
    SKIP;

    /** Under {@link #ALL}, what is pending afterwards may be due already. */
    FiringResult fire(Schedule due, Recurrence repeat, long nowMs) {
        OccurrenceSeries series = due.series(repeat);
        Schedule next = due.following(series);
        if (next == null || next.dueAtMs() > nowMs || this == ALL) {
            return new FiringResult(due.delivery(due.dueAtMs()), next);
        }
        Schedule latest = latestDue(due, series, repeat, nowMs);
        return new FiringResult(this == SKIP ? null : latest.delivery(latest.dueAtMs()), latest.following(series));
    }

    /** Missed occurrences are counted a day at a time, never one by one. */
    static Schedule latestDue(Schedule due, OccurrenceSeries series, Recurrence repeat, long nowMs) {
        long endMs = Math.min(nowMs - SpreadJitter.offsetMs(due.id(), due.spreadMs()), repeat.lastMs());
        long fromMs = due.regularMs() + 1;
        // The coming occurrence counts even if it no longer matches, as after a change to its zone's rules.
        long later = Math.min(series.count(fromMs, endMs), repeat.lastOccurrence() - due.occurrence());
        return due.at(series.nth(fromMs, later, endMs), due.occurrence() + later);
    }
}
