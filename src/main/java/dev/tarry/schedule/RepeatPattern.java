package dev.tarry.schedule;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.cron.CronLine;
import dev.tarry.schedule.cron.CronParser;
import dev.tarry.schedule.cron.CronRewriter;
import dev.tarry.schedule.rrule.RuleLines;
import dev.tarry.schedule.rrule.RuleRewriter;
import dev.tarry.schedule.rrule.RuleSeries;
import dev.tarry.schedule.series.DaylightSavingSeries;
import dev.tarry.schedule.series.FixedPeriodSeries;
import dev.tarry.schedule.series.MonthSeries;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.text.DurationParser;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The pattern of a repetition: a period, a number of months, a cron pattern or a recurrence rule. The constructors check
 * nothing, since they also take what is stored. New input goes through the static methods, which throw {@link Refusal}.
 */
public sealed interface RepeatPattern {

    /** Reads an {@code every}: a duration, or whole months and years, which are counted in the zone (UTC if null). */
    static RepeatPattern every(String text, @Nullable ZoneId zone) {
        DurationParser parsed = DurationParser.parse(text.strip());
        return parsed.hasMonths() ? Months.checked(parsed.wholeMonths(), zone) : new Every(Durations.parseMs(text));
    }

    /** @param anchorMs where the pattern counts from, unless it has a start of its own. A cron pattern needs none */
    OccurrenceSeries series(long anchorMs);

    /** A pattern whose times depend on where it started, and cannot be told from the previous occurrence alone. */
    sealed interface Anchored extends RepeatPattern {
        ZoneId zone();

        /** Null in a request that leaves it to its first time. {@link Schedule#plan} fills it in. */
        @Nullable
        Long startsAtMs();

        Anchored startingAt(@Nullable Long ms);
    }

    record Every(long periodMs) implements RepeatPattern {
        @Override
        public OccurrenceSeries series(long anchorMs) {
            return new FixedPeriodSeries(anchorMs, periodMs);
        }
    }

    record Cron(String pattern, ZoneId zone, CronDialect dialect) implements RepeatPattern {

        /**
         * Refuses a pattern that cannot be read, or that never matches, with {@code bad-time}. The result has the same
         * times, but may be spelled as a crontab pattern.
         *
         * @param zone null for the pattern's own {@code TZ=}, or else UTC
         */
        public static Cron checked(String pattern, @Nullable ZoneId zone, CronDialect dialect) {
            CronRewriter.Rewritten stored = CronRewriter.checked(pattern, zone, dialect);
            return new Cron(stored.pattern(), stored.zone(), stored.dialect());
        }

        @Override
        public OccurrenceSeries series(long anchorMs) {
            return new DaylightSavingSeries(
                    new CronParser(CronLine.split(pattern, dialect)).pattern(), zone.getRules());
        }

        /** Whether an engine that knows only version 1 of the stored formats reads this as this one does. */
        public boolean isVersionOne() {
            return dialect == CronDialect.CRONTAB && CronRewriter.readAsVersionOne(pattern) != null;
        }
    }

    /** A year is twelve months. */
    record Months(int months, ZoneId zone, @Nullable Long startsAtMs) implements Anchored {
        private static final int MAX = 120_000;

        /** @param zone null for UTC */
        public static Months checked(long months, @Nullable ZoneId zone) {
            if (months < 1 || months > MAX) {
                throw new Refusal(
                        months < 1 ? ErrorCode.BAD_TIME : ErrorCode.TOO_FAR,
                        "a period of " + months + " months is out of range; use 1 month to 10,000 years");
            }
            return new Months((int) months, Objects.requireNonNullElse(zone, Times.UTC), null);
        }

        @Override
        public Months startingAt(@Nullable Long ms) {
            return new Months(months, zone, ms);
        }

        @Override
        public OccurrenceSeries series(long anchorMs) {
            return new MonthSeries(Objects.requireNonNullElse(startsAtMs, anchorMs), months, zone);
        }
    }

    /** @param text an RFC 5545 rule, with any {@code DTSTART} and {@code EXDATE} lines */
    record Rule(String text, ZoneId zone, @Nullable Long startsAtMs) implements Anchored {

        /**
         * Whether it ever occurs depends on its start, so {@link Schedule#plan} checks that. The result has the same
         * times, but may be spelled another way.
         *
         * @param zone null for that of its {@code DTSTART}, or else UTC
         */
        public static Rule checked(String text, @Nullable ZoneId zone) {
            RuleRewriter.Rewritten stored = RuleRewriter.checked(text, zone);
            return new Rule(stored.text(), stored.zone(), stored.startsAtMs());
        }

        /** Its {@code DTSTART}, if it has one. */
        public @Nullable ParsedTime writtenStart() {
            return RuleLines.parse(text, zone).start();
        }

        /** Whether its end depends on its start. */
        public boolean hasCount() {
            return RuleLines.parse(text, zone).rule().contains("COUNT=");
        }

        @Override
        public Rule startingAt(@Nullable Long ms) {
            return new Rule(text, zone, ms);
        }

        @Override
        public OccurrenceSeries series(long anchorMs) {
            return new RuleSeries(text, zone, Objects.requireNonNullElse(startsAtMs, anchorMs));
        }
    }
}
