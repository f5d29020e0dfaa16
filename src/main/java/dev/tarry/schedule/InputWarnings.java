package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.schedule.cron.CronField;
import dev.tarry.schedule.cron.CronLine;
import dev.tarry.schedule.cron.CronParser;
import dev.tarry.schedule.cron.CronPattern;
import dev.tarry.schedule.text.Durations;
import dev.tarry.schedule.text.NumberParser;
import dev.tarry.schedule.text.Times;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Warnings for input that is accepted but often means something else. Each method takes input that was accepted, and
 * returns one line with the remedy, or null.
 */
public final class InputWarnings {
    private static final long DAY_MS = 86_400_000;
    private static final long NANOS_PER_SECOND = 1_000_000_000;

    /** A bare number below this is far more often meant as seconds than as milliseconds. */
    private static final long LEAST_USUAL_MS = 100;

    private static final Pattern ZERO_FRACTION = Pattern.compile("\\d+\\.0+");

    private static final Pattern POSIX_ZONE =
            Pattern.compile("(?:CRON_)?TZ=[\"']?((?:UTC|GMT)[+-]0?[1-9][\\d:]*)", Pattern.CASE_INSENSITIVE);

    private InputWarnings() {}

    /**
     * @param ms what the text was read as
     * @param quoted whether it was a JSON string. A number in one was typed by a person, on a command line or in a form
     */
    public static @Nullable String forDuration(String text, long ms, boolean quoted) {
        if (ms == 0 || !NumberParser.isDigit(text.charAt(text.length() - 1))) {
            return null;
        }
        if (Durations.hasNineDecimals(text)) {
            return Durations.missingUnitWarning(text) == null
                    ? null
                    : text + " is read as milliseconds, but a Duration from Jackson is seconds with nine decimals;"
                            + " add the unit, ms or s";
        }
        if (ms % NANOS_PER_SECOND == 0 && NumberParser.plain(text) > 0) {
            return text + " is read as milliseconds (" + Durations.format(ms) + "), but a Duration from Go is"
                    + " nanoseconds; add a unit, as in " + ms / NANOS_PER_SECOND + "s";
        }
        boolean doubtful = quoted
                || ms < LEAST_USUAL_MS
                || (text.indexOf('.') > 0 && ZERO_FRACTION.matcher(text).matches());
        return doubtful ? Durations.missingUnitWarning(text) : null;
    }

    public static @Nullable String forRoute(Route route) {
        String key = route.key();
        if (key.regionMatches(true, 0, "http", 0, 4) && key.matches("(?is)https?://.*")) {
            return "a route is only a name, so no request goes to this URL; an operator can give a route a webhook: see docs/webhooks.md";
        }
        return isSpace(key.charAt(0)) || isSpace(key.charAt(key.length() - 1))
                ? Refusal.quote(key) + " starts or ends with a space, so it is another route than the one without"
                : null;
    }

    /** For the names whose sign means the opposite elsewhere. */
    public static @Nullable String forZone(String name, ZoneId zone) {
        return name.strip().regionMatches(true, 0, "Etc/GMT", 0, 7)
                        && !zone.normalized().equals(ZoneOffset.UTC)
                ? zone + " is at " + zone.normalized()
                        + ", since these names have their sign reversed; write the offset, or a place's zone"
                : null;
    }

    /** @param zone the one that the time was read in */
    public static @Nullable String forUntil(String text, long ms, @Nullable ZoneId zone) {
        boolean dateOnly = text.startsWith("[")
                ? text.split(",", -1).length == 3
                : text.indexOf(':') < 0 && !Times.hasNoDate(text) && !text.matches("(?i)\\d{8}T.*");
        if (zone == null || !dateOnly) {
            return null;
        }
        return Refusal.quote(text) + " means the midnight that starts that day; to include the day, write "
                + Instant.ofEpochMilli(ms).atZone(zone).toLocalDate() + "T23:59:59";
    }

    /** For a period that was written in days or weeks, together with a zone. */
    public static @Nullable String forDays(long periodMs, ZoneId zone) {
        if (periodMs % DAY_MS != 0 || zone.getRules().nextTransition(Instant.now()) == null) {
            return null;
        }
        long days = periodMs / DAY_MS;
        long interval = days % 7 == 0 ? days / 7 : days;
        return "a day is 24 hours, so the local time moves when the clocks change in " + zone.getId()
                + "; to keep it, use the rrule FREQ=" + (days % 7 == 0 ? "WEEKLY" : "DAILY")
                + (interval == 1 ? "" : ";INTERVAL=" + interval);
    }

    /** For a pattern that was given without a dialect. Only one of six fields can have come from Spring or Quartz. */
    public static @Nullable String forCron(String pattern) {
        CronLine line = CronLine.split(pattern, CronDialect.CRONTAB);
        if (!line.hasSeconds() || line.dialect() != CronDialect.CRONTAB) {
            return null;
        }
        CronPattern crontab = new CronParser(line).pattern();
        if (line.get(CronField.DAY).equals("?") && weekdaysDiffer(crontab, line.in(CronDialect.QUARTZ))) {
            return Refusal.quote(pattern) + " is read with Sunday as 0, but in Quartz Sunday is 1; set cron_dialect to"
                    + " quartz or crontab, or write the weekdays as names";
        }
        if (crontab.eitherDay()) {
            return Refusal.quote(pattern) + " fires on days that match either day field, but in Spring both must match;"
                    + " set cron_dialect to spring or crontab";
        }
        return weekdaysDiffer(crontab, line.in(CronDialect.SPRING))
                ? Refusal.quote(pattern) + " counts weekdays from Sunday, but Spring counts from Monday; set"
                        + " cron_dialect to spring or crontab"
                : null;
    }

    /** For a pattern whose {@code TZ=} a crontab reads with the opposite sign. */
    public static @Nullable String forCronZone(String pattern) {
        Matcher zone = POSIX_ZONE.matcher(pattern);
        return zone.lookingAt()
                ? Refusal.quote(zone.group(1))
                        + " is read as that offset from UTC, but in POSIX its sign is reversed;"
                        + " write a place's zone, or the offset alone"
                : null;
    }

    /** For a rule that was given without a start. */
    public static @Nullable String forRuleWithoutStart(RepeatPattern.Rule rule) {
        String text = rule.text().toUpperCase(Locale.ROOT);
        boolean hasMinute = text.contains("BYMINUTE=");
        boolean partOfATime = (hasMinute || text.contains("BYHOUR=")) && !(hasMinute && text.contains("BYSECOND="));
        return rule.startsAtMs() == null && partOfATime && !text.contains("FREQ=SECONDLY")
                ? "what the rule leaves open of the time of day is taken from the moment it is stored; give a fire"
                        + " time, or set BYMINUTE and BYSECOND"
                : null;
    }

    private static boolean weekdaysDiffer(CronPattern crontab, CronLine other) {
        try {
            return new CronParser(other).field(CronField.WEEKDAY) != crontab.weekdays();
        } catch (Refusal notInThatDialect) {
            return false;
        }
    }

    private static boolean isSpace(char c) {
        return c == ' ' || (c > 127 && Character.isSpaceChar(c));
    }
}
