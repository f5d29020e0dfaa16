package dev.tarry.format;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.InputWarnings;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RepetitionWarnings;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Reads the repetition of a command that has {@code every}, {@code cron} or {@code rrule}. */
final class RecurrenceReader {
    private static final String AT_EVERY = "@every ";

    private final CommandFieldRules fields;
    private final @Nullable ZoneId givenZone;
    private final RepeatPattern pattern;

    RecurrenceReader(CommandFieldRules fields, @Nullable ZoneId givenZone) {
        this.fields = fields;
        this.givenZone = givenZone;
        fields.refuseBoth(CommandField.EVERY, CommandField.CRON);
        fields.refuseBoth(CommandField.EVERY, CommandField.RRULE);
        fields.refuseBoth(CommandField.CRON, CommandField.RRULE);
        if (fields.has(CommandField.CRON_DIALECT) && !fields.has(CommandField.CRON)) {
            throw appliesOnlyTo(CommandField.CRON_DIALECT, fields.name(CommandField.CRON));
        }
        pattern = fields.has(CommandField.CRON)
                ? cron(text(CommandField.CRON))
                : fields.has(CommandField.RRULE) ? rule() : every(CommandField.EVERY, text(CommandField.EVERY));
    }

    /** For times without an offset: the given zone, or one that the pattern or its start names. The default of UTC does not count. */
    @Nullable
    ZoneId zoneOfTimes() {
        ZoneId own = pattern instanceof RepeatPattern.Cron cron
                ? cron.zone()
                : pattern instanceof RepeatPattern.Anchored anchored ? anchored.zone() : Times.UTC;
        return givenZone != null || own.equals(Times.UTC) ? givenZone : own;
    }

    Recurrence recurrence() {
        ZoneId zone = zoneOfTimes();
        Long untilMs = fields.time(CommandField.UNTIL, zone);
        if (untilMs != null) {
            fields.warn(CommandField.UNTIL, InputWarnings.forUntil(text(CommandField.UNTIL), untilMs, zone));
        }
        Long startsAtMs = fields.time(CommandField.STARTS_AT, zone);
        return new Recurrence(
                startsAtMs == null || isMovedPeriod() ? pattern : startingAt(startsAtMs),
                untilMs,
                fields.whole(CommandField.COUNT, 1, ValueChecks.MAX_COUNT),
                fields.choice(CommandField.MISSED, MissedPolicy.ONCE));
    }

    /** Adds the warnings that depend on the repetition's times. Call it once the request has passed its limits. */
    void warnOfTimes(RequestedTiming timing) {
        RepetitionWarnings warnings = new RepetitionWarnings(timing, System.currentTimeMillis());
        ParsedTime dtstart =
                pattern instanceof RepeatPattern.Rule rule && rule.startsAtMs() != null ? rule.writtenStart() : null;
        ZoneId zone = zoneOfTimes();
        boolean hasZone = zone != null || patternNamesZone();
        String ofZone = null;
        if (dtstart != null) {
            fields.warn(CommandField.RRULE, dtstart.warning());
            ofZone = warnings.forStartsZone(dtstart, hasZone);
            fields.warn(CommandField.RRULE, ofZone);
        }
        // A fire_at beside a start only says when to begin, so its zone is in doubt only if no other has been chosen.
        boolean hasStart = dtstart != null;
        for (CommandField field : List.of(CommandField.STARTS_AT, CommandField.FIRE_AT)) {
            ParsedTime time = fields.writtenTime(field, zone);
            if (time != null && ofZone == null && !(hasStart && hasZone)) {
                ofZone = warnings.forStartsZone(time, hasZone);
                fields.warn(field, ofZone);
            }
            hasStart |= time != null;
        }
        fields.warn(CommandField.RRULE, ofZone == null ? warnings.forShortMonths() : null);
        fields.warn(CommandField.RRULE, warnings.forExcludedDates());
        fields.warn(CommandField.RRULE, warnings.forZoneWithUtcTime());
        fields.warn(CommandField.COUNT, warnings.forPastCount());
    }

    /** The regular time of a coming occurrence that has been moved, as an export writes it. */
    @Nullable
    Long movedFromMs() {
        if (fields.has(CommandField.MOVED_FROM) && !isCarriedOver()) {
            throw appliesOnlyTo(
                    CommandField.MOVED_FROM,
                    "a repetition with " + fields.name(CommandField.FIRE_AT) + " and "
                            + fields.name(CommandField.NEXT_OCCURRENCE));
        }
        if (isMovedPeriod()) {
            fields.refuseBoth(CommandField.STARTS_AT, CommandField.MOVED_FROM);
        }
        return fields.time(isMovedPeriod() ? CommandField.STARTS_AT : CommandField.MOVED_FROM, zoneOfTimes());
    }

    /** A fixed period counts from its coming occurrence's regular time, so for it {@code starts_at} is that time. */
    private boolean isMovedPeriod() {
        return pattern instanceof RepeatPattern.Every && fields.has(CommandField.STARTS_AT) && isCarriedOver();
    }

    private boolean isCarriedOver() {
        return fields.has(CommandField.FIRE_AT) && fields.has(CommandField.NEXT_OCCURRENCE);
    }

    /** It may name UTC, which is then no default. */
    private boolean patternNamesZone() {
        String upper = text(fields.has(CommandField.CRON) ? CommandField.CRON : CommandField.RRULE)
                .toUpperCase(Locale.ROOT);
        return upper.contains("TZ=") || (upper.contains("DTSTART") && upper.contains("TZID="));
    }

    /** The given zone, or else one that the start names, as {@code 2030-01-01T09:00+01:00[Europe/Berlin]} does. */
    private @Nullable ZoneId zoneOrStartsOwn() {
        if (givenZone != null) {
            return givenZone;
        }
        ParsedTime start = fields.writtenTime(
                fields.has(CommandField.STARTS_AT) ? CommandField.STARTS_AT : CommandField.FIRE_AT, null);
        return start == null ? null : start.namedZone();
    }

    private RepeatPattern every(CommandField field, String text) {
        ZoneId zone = zoneOrStartsOwn();
        RepeatPattern period;
        try {
            period = RepeatPattern.every(text, zone);
        } catch (Refusal refusal) {
            throw CommandFieldRules.about(fields.name(field), refusal);
        }
        if (period instanceof RepeatPattern.Every every) {
            fields.warnOfUnit(field, text, every.periodMs());
            String lower = text.toLowerCase(Locale.ROOT);
            if (zone != null && (lower.contains("d") || lower.contains("w")) && !lower.contains("second")) {
                fields.warn(field, InputWarnings.forDays(every.periodMs(), zone));
            }
        }
        return period;
    }

    /** EventBridge's {@code rate(...)} and the {@code @every} of Go's schedulers are written where a pattern goes. */
    private RepeatPattern cron(String text) {
        CronDialect dialect = fields.choice(CommandField.CRON_DIALECT, CronDialect.CRONTAB);
        if (text.regionMatches(true, 0, "rate(", 0, 5)) {
            return every(CommandField.CRON, text);
        } else if (text.regionMatches(true, 0, AT_EVERY, 0, AT_EVERY.length())) {
            return every(CommandField.CRON, text.substring(AT_EVERY.length()));
        }
        RepeatPattern cron = RepeatPattern.Cron.checked(text, givenZone, dialect);
        fields.warn(CommandField.CRON, InputWarnings.forCronZone(text));
        if (fields.wantsWarnings && !fields.has(CommandField.CRON_DIALECT)) {
            fields.warn(CommandField.CRON, InputWarnings.forCron(text));
        }
        return cron;
    }

    private RepeatPattern rule() {
        RepeatPattern.Rule rule = RepeatPattern.Rule.checked(text(CommandField.RRULE), givenZone);
        ZoneId zone = rule.startsAtMs() == null ? zoneOrStartsOwn() : givenZone;
        if (!Objects.equals(zone, givenZone)) {
            rule = RepeatPattern.Rule.checked(text(CommandField.RRULE), zone);
        }
        if (!fields.has(CommandField.FIRE_AT) && !fields.has(CommandField.STARTS_AT)) {
            fields.warn(CommandField.RRULE, InputWarnings.forRuleWithoutStart(rule));
        }
        return rule;
    }

    private RepeatPattern startingAt(long ms) {
        if (!(pattern instanceof RepeatPattern.Anchored anchored)) {
            throw appliesOnlyTo(CommandField.STARTS_AT, "months, years and " + fields.name(CommandField.RRULE));
        }
        Long own = anchored.startsAtMs();
        if (own != null && own != ms) {
            throw Refusal.malformed("DTSTART is " + Times.format(own) + ", but " + fields.name(CommandField.STARTS_AT)
                    + " is " + Times.format(ms) + "; keep one");
        }
        return anchored.startingAt(ms);
    }

    private Refusal appliesOnlyTo(CommandField field, String what) {
        return Refusal.malformed(fields.name(field) + " applies only to " + what + "; remove it");
    }

    private String text(CommandField field) {
        String text = fields.get(field);
        return text == null ? "" : text.strip();
    }
}
