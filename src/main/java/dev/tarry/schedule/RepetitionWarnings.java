package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.rrule.RuleDays;
import dev.tarry.schedule.rrule.RuleLines;
import dev.tarry.schedule.rrule.RuleParts;
import dev.tarry.schedule.rrule.RuleSeries;
import dev.tarry.schedule.series.WallClockPattern;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The {@link InputWarnings} that take a repetition's start or its times to find. Each method returns one line with the remedy, or
 * null. A repetition that is carried over in mid-count gets none, since it has run with these times already.
 */
public final class RepetitionWarnings {
    private static final long SEARCHED_MS = WallClockPattern.SEARCHED_DAYS * 86_400_000L;
    private static final int SHORTEST_MONTH = 28;
    private static final Pattern ZONE_AND_UTC =
            Pattern.compile("TZID=[^:]{1,100}+:[\\dT:,-]++Z", Pattern.CASE_INSENSITIVE);

    private final RequestedTiming timing;
    private final long nowMs;

    /** With its start filled in. Null if there is nothing to check. */
    private final @Nullable Recurrence recurrence;

    /** @param timing of a request that has passed {@link Limits#check} */
    public RepetitionWarnings(RequestedTiming timing, long nowMs) {
        this.timing = timing;
        this.nowMs = nowMs;
        recurrence = timing.resumeOccurrence() == null ? FirstFireTime.anchored(timing, nowMs) : null;
    }

    /**
     * For a start whose own zone or offset is not the one that the repetition counts in.
     *
     * @param hasZone whether the sender chose the repetition's zone, in a field or in the pattern
     */
    public @Nullable String forStartsZone(ParsedTime start, boolean hasZone) {
        ZoneId own = start.ownZone();
        if (recurrence == null || own == null || recurrence.pattern() instanceof RepeatPattern.Every) {
            return null;
        }
        RepeatPattern pattern = recurrence.pattern();
        if (pattern instanceof RepeatPattern.Anchored anchored) {
            LocalDate written = day(start.ms(), own);
            LocalDate counted = day(start.ms(), anchored.zone());
            if (!written.equals(counted)) {
                return "the start is written as " + written + ", but that is " + counted + " in " + anchored.zone()
                        + ", where the repetition counts its days; "
                        + (hasZone ? "write the start in that zone" : "set zone to the one that you mean");
            }
        }
        if (hasZone || own.normalized().equals(ZoneOffset.UTC)) {
            return null;
        }
        return start.namedZone() != null || !hasSameTimesIn(own, pattern, start.ms())
                ? "the repetition counts in UTC, not in this time's " + own + "; set zone to the one that you mean"
                : null;
    }

    /** For a rule that takes its day from a start on the 29th to the 31st, and reaches a month without that day. */
    public @Nullable String forShortMonths() {
        if (recurrence == null
                || !(recurrence.pattern() instanceof RepeatPattern.Rule rule)
                || rule.startsAtMs() == null) {
            return null;
        }
        LocalDate start = day(rule.startsAtMs(), rule.zone());
        if (start.getDayOfMonth() <= SHORTEST_MONTH) {
            return null;
        }
        RuleParts parts = RuleLines.parse(rule.text(), rule.zone()).parts();
        if (!new RuleDays(parts, start).keepsStartsDay() || !parts.months().isEmpty()) {
            return null;
        }
        long months = (parts.frequency() == ChronoUnit.YEARS ? 12L : 1L) * parts.interval();
        // The calendar repeats every 400 years.
        for (int i = 1; i <= 24; i++) {
            if (start.plusMonths(i * months % 4800).getDayOfMonth() != start.getDayOfMonth()) {
                return "the rule takes day " + start.getDayOfMonth()
                        + " from its start, and skips a month that lacks it;"
                        + " for that month's last day use every, or to skip it write BYMONTHDAY";
            }
        }
        return null;
    }

    /** For an {@code EXDATE} that leaves nothing out. One that has passed before a start of "now" is no mistake. */
    public @Nullable String forExcludedDates() {
        if (recurrence == null
                || !(recurrence.pattern() instanceof RepeatPattern.Rule rule)
                || rule.startsAtMs() == null) {
            return null;
        }
        long startMs = rule.startsAtMs();
        List<RuleLines.Span> exdates = RuleLines.parse(rule.text(), rule.zone()).exdates();
        if (exdates.isEmpty()) {
            return null;
        }
        RuleSeries series = new RuleSeries(rule.text(), rule.zone(), startMs);
        List<RuleLines.Span> idle = exdates.stream()
                .filter(span -> span.toMs() >= Math.min(startMs, nowMs))
                .filter(span -> !series.wouldOccurIn(span, nowMs + SEARCHED_MS))
                .toList();
        return idle.isEmpty()
                ? null
                : "EXDATE " + Refusal.quote(idle.get(0).written()) + " matches no occurrence in " + rule.zone()
                        + (idle.size() == 1 ? "" : ", nor do " + (idle.size() - 1) + " more")
                        + "; write an occurrence's exact time, or its date alone";
    }

    /** For a {@code DTSTART} or an {@code EXDATE} that names a zone and also ends in Z, which RFC 5545 forbids. */
    public @Nullable String forZoneWithUtcTime() {
        return recurrence != null
                        && recurrence.pattern() instanceof RepeatPattern.Rule rule
                        && !rule.zone().normalized().equals(ZoneOffset.UTC)
                        && ZONE_AND_UTC.matcher(rule.text()).find()
                ? "a time that ends in Z is read as UTC, though its line has a TZID; remove the Z or the TZID"
                : null;
    }

    /** For a count that would have run out by now if it counted from the start. */
    public @Nullable String forPastCount() {
        if (recurrence == null || recurrence.count() == null) {
            return null;
        }
        long fromMs = FirstFireTime.start(timing, nowMs);
        boolean hasFireAt = timing.fireAtMs() != null && timing.fireAtMs() != 0;
        if (!hasFireAt
                && recurrence.pattern() instanceof RepeatPattern.Anchored pattern
                && pattern.startsAtMs() != null) {
            fromMs = pattern.startsAtMs();
        }
        if (fromMs >= nowMs || recurrence.pattern().series(fromMs).count(fromMs, nowMs - 1) < recurrence.count()) {
            return null;
        }
        return "all " + recurrence.count() + " from " + Times.format(fromMs) + " have passed, but count starts with the"
                + " next occurrence, also when a job that has ended is declared again; to end it for good, use until";
    }

    private static boolean hasSameTimesIn(ZoneId zone, RepeatPattern pattern, long fromMs) {
        RepeatPattern there;
        if (pattern instanceof RepeatPattern.Cron cron) {
            there = new RepeatPattern.Cron(cron.pattern(), zone, cron.dialect());
        } else if (pattern instanceof RepeatPattern.Rule rule) {
            there = new RepeatPattern.Rule(rule.text(), zone, rule.startsAtMs());
        } else {
            RepeatPattern.Months months = (RepeatPattern.Months) pattern;
            there = new RepeatPattern.Months(months.months(), zone, months.startsAtMs());
        }
        return pattern.series(fromMs).agrees(fromMs, there.series(fromMs), fromMs);
    }

    private static LocalDate day(long ms, ZoneId zone) {
        return LocalDate.ofInstant(Instant.ofEpochMilli(ms), zone);
    }
}
