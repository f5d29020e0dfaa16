package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.series.OccurrenceSeries;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A pending schedule, with its time worked out. Its identity is its route and id.
 *
 * @param fireAtMs the time asked for, or that of the coming occurrence, before {@code spreadMs} moves it
 * @param occurrence the number of the coming occurrence, from 1; 0 if it does not repeat
 * @param movedFromMs the coming occurrence's regular time, if it has been moved to {@code fireAtMs}
 * @param paused whether it is kept from firing
 * @param dedupeMs how long its id is remembered once it has ended; 0 for not at all
 */
public record Schedule(
        Route route,
        ByteString id,
        Message message,
        long fireAtMs,
        long spreadMs,
        @Nullable Long expireAfterMs,
        @Nullable Recurrence recurrence,
        long occurrence,
        @Nullable Long movedFromMs,
        boolean paused,
        long dedupeMs) {

    /**
     * Works out the time of a request that has an id. The TCP bridge and the HTTP API call this with their own clock,
     * to refuse a request before they write it.
     *
     * @throws Refusal if it is past a limit, or would never fire
     */
    public static Schedule plan(Command.Submit submit, long appendedAtMs, Limits limits) {
        limits.check(submit);
        RequestedTiming asked = submit.timing();
        RequestedTiming regular = asked.movedFromMs() == null
                ? asked
                : new RequestedTiming(asked.movedFromMs(), null, asked.recurrence(), asked.resumeOccurrence(), null, 0);
        Recurrence recurrence = FirstFireTime.anchored(regular, appendedAtMs);
        Schedule planned = new Schedule(
                submit.route(),
                Objects.requireNonNull(submit.id(), "a schedule needs its id before it is planned"),
                submit.message(),
                FirstFireTime.of(regular, recurrence, appendedAtMs, limits),
                asked.spreadMs(),
                asked.expireAfterMs(),
                recurrence,
                recurrence == null ? 0 : Objects.requireNonNullElse(asked.resumeOccurrence(), 1L),
                null,
                asked.paused(),
                submit.dedupeMs());
        if (asked.movedFromMs() != null) {
            planned = planned.movedTo(FirstFireTime.of(asked, null, appendedAtMs, limits));
        }
        return planned.withDeclaredStart(DeclaredStart.of(submit, appendedAtMs));
    }

    /** The request that makes this same schedule again, in this installation or another. */
    public Command.Submit toSubmit() {
        Long resume = recurrence == null ? null : occurrence;
        Recurrence repeat = recurrence;
        if (repeat != null
                && repeat.pattern() instanceof RepeatPattern.Anchored pattern
                && Objects.equals(pattern.startsAtMs(), regularMs())) {
            // The fire time implies this start.
            repeat = repeat.withPattern(pattern.startingAt(null));
        }
        RequestedTiming timing =
                new RequestedTiming(fireAtMs, null, repeat, resume, expireAfterMs, spreadMs, movedFromMs, paused);
        return new Command.Submit(
                route, id, message, timing, dedupeMs > 0 ? IfExists.KEEP : IfExists.REPLACE, dedupeMs);
    }

    /** Of a repetition, only the coming occurrence moves. */
    public Schedule movedTo(long ms) {
        Long from = recurrence == null || ms == regularMs() ? null : regularMs();
        return new Schedule(
                route, id, message, ms, spreadMs, expireAfterMs, recurrence, occurrence, from, paused, dedupeMs);
    }

    public Schedule withMessage(Message other) {
        return new Schedule(
                route,
                id,
                other,
                fireAtMs,
                spreadMs,
                expireAfterMs,
                recurrence,
                occurrence,
                movedFromMs,
                paused,
                dedupeMs);
    }

    public Schedule withDedupe(long ms) {
        return new Schedule(
                route, id, message, fireAtMs, spreadMs, expireAfterMs, recurrence, occurrence, movedFromMs, paused, ms);
    }

    public Schedule withPaused(boolean pause) {
        return new Schedule(
                route,
                id,
                message,
                fireAtMs,
                spreadMs,
                expireAfterMs,
                recurrence,
                occurrence,
                movedFromMs,
                pause,
                dedupeMs);
    }

    /** A paused repetition without the occurrences that have passed, or null if that was all of them. Any other as it is. */
    public @Nullable Schedule skippingPausedOccurrences(long nowMs) {
        if (!paused || recurrence == null || dueAtMs() > nowMs) {
            return this;
        }
        OccurrenceSeries series = series(recurrence);
        Schedule next = following(series);
        return next == null || next.dueAtMs() > nowMs
                ? next
                : MissedPolicy.latestDue(this, series, recurrence, nowMs).following(series);
    }

    /** What {@link #plan} noted for an update. It goes with the command, and is not stored with the result. */
    public @Nullable DeclaredStart declaredStart() {
        return recurrence == null ? null : recurrence.declaredStart();
    }

    public Schedule withDeclaredStart(@Nullable DeclaredStart start) {
        if (recurrence == null || Objects.equals(start, declaredStart())) {
            return this;
        }
        Recurrence repeat = recurrence.withDeclaredStart(start);
        return new Schedule(
                route,
                id,
                message,
                fireAtMs,
                spreadMs,
                expireAfterMs,
                repeat,
                occurrence,
                movedFromMs,
                paused,
                dedupeMs);
    }

    public long dueAtMs() {
        return fireAtMs + SpreadJitter.offsetMs(id, spreadMs);
    }

    /** One step of a schedule that is due: at most one delivery, and what is pending afterwards. */
    public FiringResult fire(long nowMs) {
        return recurrence == null
                ? new FiringResult(delivery(dueAtMs()), null)
                : recurrence.missed().fire(this, recurrence, nowMs);
    }

    /** Delivers the coming occurrence as due now, whatever its time, and schedules the one after it. */
    public FiringResult fireNow(long nowMs) {
        Schedule next = recurrence == null ? null : following(series(recurrence));
        return new FiringResult(delivery(nowMs), next);
    }

    /** The coming due times, in order: {@code most} of them, or fewer if the schedule ends first. */
    public List<Long> upcomingMs(int most) {
        OccurrenceSeries series = recurrence == null ? null : series(recurrence);
        List<Long> times = new ArrayList<>();
        Schedule coming = this;
        while (coming != null && times.size() < most) {
            times.add(coming.dueAtMs());
            coming = series == null ? null : coming.following(series);
        }
        return times;
    }

    long regularMs() {
        return movedFromMs == null ? fireAtMs : movedFromMs;
    }

    OccurrenceSeries series(Recurrence repeat) {
        return repeat.pattern().series(regularMs());
    }

    /** An occurrence that was moved past later ones takes their place. They are numbered, as missed ones are. */
    @Nullable
    Schedule following(OccurrenceSeries series) {
        long passed = fireAtMs > regularMs() ? series.count(regularMs() + 1, fireAtMs) : 0;
        if (recurrence == null || occurrence + passed >= recurrence.lastOccurrence()) {
            return null;
        }
        long nextMs = series.firstFrom(Math.max(fireAtMs, regularMs()) + 1);
        return nextMs > recurrence.lastMs() ? null : at(nextMs, occurrence + passed + 1);
    }

    Schedule at(long newFireAtMs, long newOccurrence) {
        return new Schedule(
                route,
                id,
                message,
                newFireAtMs,
                spreadMs,
                expireAfterMs,
                recurrence,
                newOccurrence,
                null,
                paused,
                dedupeMs);
    }

    Delivery delivery(long dueAtMs) {
        return new Delivery(route, id, message, dueAtMs, occurrence, 1);
    }
}
