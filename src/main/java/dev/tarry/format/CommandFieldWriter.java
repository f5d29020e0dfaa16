package dev.tarry.format;

import dev.tarry.schedule.Command;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.Times;
import org.jspecify.annotations.Nullable;

/** Takes a request's fields, to write them as headers or as JSON. The reverse of {@link CommandFieldRules}. */
@FunctionalInterface
interface CommandFieldWriter<X extends Exception> {

    /** The value is a Long, an Integer, a Boolean or a String. */
    void put(CommandField field, Object value) throws X;

    /** Puts the timing and the options, leaving out those at their defaults. */
    default void putOptions(Command.Submit submit) throws X {
        RequestedTiming timing = submit.timing();
        putTime(CommandField.FIRE_AT, timing.fireAtMs());
        putDuration(CommandField.DELAY, timing.delayMs());
        if (timing.recurrence() != null) {
            putRecurrence(timing.recurrence());
            putTime(
                    timing.recurrence().pattern() instanceof RepeatPattern.Every
                            ? CommandField.STARTS_AT
                            : CommandField.MOVED_FROM,
                    timing.movedFromMs());
        }
        putIfGiven(CommandField.NEXT_OCCURRENCE, timing.resumeOccurrence());
        putDuration(CommandField.EXPIRE_AFTER, timing.expireAfterMs());
        if (timing.spreadMs() != 0) {
            putDuration(CommandField.SPREAD, timing.spreadMs());
        }
        if (timing.paused()) {
            put(CommandField.PAUSED, true);
        }
        if (submit.dedupeMs() > 0) {
            putDuration(CommandField.DEDUPE, submit.dedupeMs());
        } else if (submit.ifExists() != IfExists.REPLACE) {
            put(CommandField.IF_EXISTS, CommandFieldRules.spell(submit.ifExists()));
        }
        if (submit.message().compression() != PayloadCompression.NONE) {
            put(
                    CommandField.COMPRESSION,
                    CommandFieldRules.spell(submit.message().compression()));
        }
        putIfGiven(CommandField.PARTITION, submit.message().partition());
    }

    /** All but its kind, route and id. */
    default void putChange(Command.Change change) throws X {
        putTime(CommandField.FIRE_AT, change.fireAtMs());
        putDuration(CommandField.DELAY, change.delayMs());
        putDuration(CommandField.BY, change.byMs());
        putIfGiven(CommandField.PAUSED, change.paused());
    }

    private void putRecurrence(Recurrence recurrence) throws X {
        if (recurrence.pattern() instanceof RepeatPattern.Cron cron) {
            put(CommandField.CRON, cron.pattern());
            put(CommandField.ZONE, cron.zone().getId());
            if (cron.dialect() != CronDialect.CRONTAB) {
                put(CommandField.CRON_DIALECT, CommandFieldRules.spell(cron.dialect()));
            }
        } else if (recurrence.pattern() instanceof RepeatPattern.Every every) {
            putDuration(CommandField.EVERY, every.periodMs());
        } else if (recurrence.pattern() instanceof RepeatPattern.Months months) {
            put(CommandField.EVERY, months.months() + (months.months() == 1 ? " month" : " months"));
        } else if (recurrence.pattern() instanceof RepeatPattern.Rule rule) {
            put(CommandField.RRULE, rule.text());
        }
        if (recurrence.pattern() instanceof RepeatPattern.Anchored anchored) {
            put(CommandField.ZONE, anchored.zone().getId());
            putTime(CommandField.STARTS_AT, anchored.startsAtMs());
        }
        putTime(CommandField.UNTIL, recurrence.untilMs());
        putIfGiven(CommandField.COUNT, recurrence.count());
        if (recurrence.missed() != MissedPolicy.ONCE) {
            put(CommandField.MISSED, CommandFieldRules.spell(recurrence.missed()));
        }
    }

    private void putTime(CommandField field, @Nullable Long ms) throws X {
        if (ms != null) {
            put(field, Times.looksLikeSeconds(ms) ? Times.format(ms) : ms);
        }
    }

    private void putDuration(CommandField field, @Nullable Long ms) throws X {
        if (ms != null) {
            put(field, Durations.format(ms));
        }
    }

    private void putIfGiven(CommandField field, @Nullable Object value) throws X {
        if (value != null) {
            put(field, value);
        }
    }
}
