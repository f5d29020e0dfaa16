package dev.tarry.schedule;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A pending schedule, with its time worked out. Its identity is its route and id.
 *
 * @param fireAtMs the time asked for, or that of the coming occurrence, before {@code spreadMs} moves it
 * @param occurrence the number of the coming occurrence, from 1; 0 if it does not repeat
 */
public record Schedule(
        Route route,
        ByteString id,
        Message message,
        long fireAtMs,
        long spreadMs,
        @Nullable Long expireAfterMs,
        @Nullable Recurrence recurrence,
        long occurrence) {

    /**
     * Works out the time of a request that has an id. The TCP bridge and the HTTP API call this with their own clock,
     * to refuse a request before they write it.
     *
     * @throws Refusal if it is past a limit, or would never fire
     */
    public static Schedule plan(Command.Submit submit, long appendedAtMs, Limits limits) {
        limits.check(submit);
        Timing timing = submit.timing();
        Recurrence recurrence = FirstFireTime.anchored(timing, appendedAtMs);
        return new Schedule(
                submit.route(),
                Objects.requireNonNull(submit.id(), "a schedule needs its id before it is planned"),
                submit.message(),
                FirstFireTime.of(timing, recurrence, appendedAtMs, limits),
                timing.spreadMs(),
                timing.expireAfterMs(),
                recurrence,
                recurrence == null ? 0 : Objects.requireNonNullElse(timing.resumeOccurrence(), 1L));
    }

    /** The request that makes this same schedule again, in this installation or another. */
    public Command.Submit toSubmit() {
        Long resume = recurrence == null ? null : occurrence;
        Recurrence repeat = recurrence;
        if (repeat != null
                && repeat.rhythm() instanceof Rhythm.Anchored rhythm
                && Objects.equals(rhythm.startsAtMs(), fireAtMs)) {
            // The fire time implies this start.
            repeat = repeat.withRhythm(rhythm.startingAt(null));
        }
        Timing timing = new Timing(fireAtMs, null, repeat, resume, expireAfterMs, spreadMs);
        return new Command.Submit(route, id, message, timing, IfExists.REPLACE);
    }

    public long dueAtMs() {
        return fireAtMs + spreadOffsetMs();
    }

    /**
     * One step of a schedule that is due: at most one delivery, and what is pending afterwards. Under {@link Missed#ALL}
     * that may be due already. Missed occurrences are counted a day at a time, never one by one.
     */
    public Firing fire(long nowMs) {
        if (recurrence == null) {
            return new Firing(delivery(dueAtMs()), null);
        }
        OccurrenceSeries series = OccurrenceSeries.of(recurrence.rhythm(), fireAtMs);
        Schedule next = following(series);
        if (next == null || next.dueAtMs() > nowMs || recurrence.missed() == Missed.ALL) {
            return new Firing(delivery(dueAtMs()), next);
        }
        Schedule latest = latestDue(series, recurrence, nowMs);
        return new Firing(
                recurrence.missed() == Missed.SKIP ? null : latest.delivery(latest.dueAtMs()),
                latest.following(series));
    }

    /** Delivers the coming occurrence as due now, whatever its time, and schedules the one after it. */
    public Firing fireNow(long nowMs) {
        Schedule next = recurrence == null ? null : following(OccurrenceSeries.of(recurrence.rhythm(), fireAtMs));
        return new Firing(delivery(nowMs), next);
    }

    /** The coming due times, in order: {@code most} of them, or fewer if the schedule ends first. */
    public List<Long> upcomingMs(int most) {
        OccurrenceSeries series = recurrence == null ? null : OccurrenceSeries.of(recurrence.rhythm(), fireAtMs);
        List<Long> times = new ArrayList<>();
        Schedule coming = this;
        while (coming != null && times.size() < most) {
            times.add(coming.dueAtMs());
            coming = series == null ? null : coming.following(series);
        }
        return times;
    }

    private Schedule latestDue(OccurrenceSeries series, Recurrence repeat, long nowMs) {
        long endMs = Math.min(nowMs - spreadOffsetMs(), repeat.lastMs());
        // The coming occurrence counts even if it no longer matches, as after a change to its zone's rules.
        long later = Math.min(series.count(fireAtMs + 1, endMs), repeat.lastOccurrence() - occurrence);
        return at(series.nth(fireAtMs + 1, later, endMs), occurrence + later);
    }

    private @Nullable Schedule following(OccurrenceSeries series) {
        if (recurrence == null || occurrence >= recurrence.lastOccurrence()) {
            return null;
        }
        long nextMs = series.firstFrom(fireAtMs + 1);
        return nextMs > recurrence.lastMs() ? null : at(nextMs, occurrence + 1);
    }

    private Schedule at(long newFireAtMs, long newOccurrence) {
        return new Schedule(route, id, message, newFireAtMs, spreadMs, expireAfterMs, recurrence, newOccurrence);
    }

    private Delivery delivery(long dueAtMs) {
        return new Delivery(route, id, message, dueAtMs, occurrence, 1);
    }

    /** FNV-1a, then SplitMix64's finalizer to scatter similar ids. Stored schedules depend on it: never change it. */
    private long spreadOffsetMs() {
        if (spreadMs <= 0) {
            return 0;
        }
        long hash = 0xcbf29ce484222325L;
        for (byte b : id.array()) {
            hash = (hash ^ (b & 0xff)) * 0x100000001b3L;
        }
        hash = (hash ^ (hash >>> 30)) * 0xbf58476d1ce4e5b9L;
        hash = (hash ^ (hash >>> 27)) * 0x94d049bb133111ebL;
        return Long.remainderUnsigned(hash ^ (hash >>> 31), spreadMs);
    }
}
