package dev.tarry.schedule.rrule;

import static dev.tarry.schedule.series.WallClockPattern.DAY_SECONDS;

import dev.tarry.schedule.series.DaylightSavingSeries;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.WallClockPattern;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import dev.tarry.schedule.text.WindowsZones;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.zone.ZoneOffsetTransition;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Checks a new recurrence rule and chooses the text to store for it. An engine of release 0.2 parses that text each time it
 * fires, so what it cannot read is spelled another way with the same times: a Windows zone, a {@code DTSTART} among the
 * rule's parts, and one before 1970. Any other text is stored as it was written.
 */
public final class RuleRewriter {
    /** As a line of its own has it, or as rrule.js wrote it among the parts: {@code DTSTART=20300101T090000Z}. */
    private static final Pattern START =
            Pattern.compile("(?:^|;|(?<=^RRULE:))DTSTART(?:(;[^:]*+):|[=:])([^;]++)", Pattern.CASE_INSENSITIVE);

    private static final Pattern ZONE_PART = Pattern.compile(";TZID=[^;]*+", Pattern.CASE_INSENSITIVE);
    private static final Pattern COUNT = Pattern.compile("COUNT=[^;]*+", Pattern.CASE_INSENSITIVE);
    private static final DateTimeFormatter BASIC = DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss", Locale.ROOT);

    private static final long SEARCHED_SECONDS = (long) WallClockPattern.SEARCHED_DAYS * DAY_SECONDS;

    /** Occurrences are counted a day at a time, so this bounds the work. */
    private static final int FIRST_COUNTED_YEAR = 1900;

    public record Rewritten(
            String text, ZoneId zone, @Nullable Long startsAtMs) {}

    private RuleRewriter() {}

    public static Rewritten checked(String written, @Nullable ZoneId givenZone) {
        String text = respelled(written);
        RuleLines lines = RuleLines.parse(text, givenZone);
        RuleParts parts = lines.parts();
        ParsedTime start = lines.start();
        if (start == null || start.ms() > 0) {
            return new Rewritten(text, lines.zone(), start == null ? null : start.ms());
        }
        return startedSince1970(text, lines.zone(), parts, start.ms());
    }

    private static String respelled(String text) {
        List<String> lines =
                RuleLines.split(text).stream().map(RuleLines::withoutSpaces).toList();
        List<String> respelled = lines.stream()
                .flatMap(line -> withStartApart(line).stream())
                .map(RuleRewriter::withIanaZone)
                .toList();
        return respelled.equals(lines) ? text : String.join("\n", respelled);
    }

    private static List<String> withStartApart(String line) {
        Matcher start = START.matcher(line);
        if (!start.find()) {
            return List.of(line);
        }
        String parameters = start.group(1) == null ? "" : start.group(1);
        String rest = line.substring(0, start.start()) + line.substring(start.end());
        Matcher zone = ZONE_PART.matcher(";" + rest);
        if (parameters.isEmpty() && zone.find()) {
            parameters = zone.group();
            rest = zone.replaceFirst("");
        }
        rest = rest.replaceFirst("(?i)^;*+(RRULE:)?;*+", "$1");
        String startLine = "DTSTART" + parameters + ":" + start.group(2);
        return startLine.equalsIgnoreCase(line)
                ? List.of(line)
                : rest.isEmpty() ? List.of(startLine) : List.of(startLine, rest);
    }

    private static String withIanaZone(String line) {
        Matcher name = RuleLines.TZID.matcher(line).region(0, Math.max(0, line.indexOf(':')));
        ZoneId zone = name.find() ? WindowsZones.find(name.group(1)) : null;
        return zone == null ? line : line.substring(0, name.start(1)) + zone.getId() + line.substring(name.end(1));
    }

    /** Any occurrence can stand for the start: it has the same phase, and the same values for what the rule leaves open. */
    private static Rewritten startedSince1970(String text, ZoneId zone, RuleParts parts, long startMs) {
        LocalDateTime start = LocalDateTime.ofInstant(Instant.ofEpochMilli(startMs), zone);
        if (parts.count() > 0 && start.getYear() < FIRST_COUNTED_YEAR) {
            throw RuleLines.refused(
                    "has a COUNT from before " + FIRST_COUNTED_YEAR + "; use UNTIL, or a later DTSTART");
        }
        RulePattern pattern = new RulePattern(parts, start);
        LocalDateTime later = firstSince1970(pattern, zone);
        long laterMs = Times.firstReachedMs(later, zone);
        long countLeft = parts.count() == 0
                ? 0
                : parts.count() - new DaylightSavingSeries(pattern, zone.getRules()).count(startMs, laterMs - 1);
        if (parts.count() > 0 && countLeft < 1) {
            throw RuleLines.refused("has a COUNT that ran out before " + later.toLocalDate() + "; raise or remove it");
        }
        List<String> lines = new ArrayList<>();
        for (String spaced : RuleLines.split(text)) {
            String line = RuleLines.withoutSpaces(spaced);
            if (START.matcher(line).lookingAt()) {
                boolean namesZone = RuleLines.TZID.matcher(line).find();
                lines.add("DTSTART" + (namesZone ? ";TZID=" + zone.getId() : "") + ":" + BASIC.format(later));
            } else {
                lines.add(COUNT.matcher(line).replaceFirst("COUNT=" + countLeft));
            }
        }
        return new Rewritten(String.join("\n", lines), zone, laterMs);
    }

    /** From the second day, which is after the epoch in every zone. A skipped time would change the time of day. */
    private static LocalDateTime firstSince1970(RulePattern pattern, ZoneId zone) {
        long from = DAY_SECONDS;
        while (from < 3 * SEARCHED_SECONDS) {
            long match = pattern.firstFrom(from);
            if (match == OccurrenceSeries.NEVER) {
                from += SEARCHED_SECONDS - DAY_SECONDS;
                continue;
            }
            LocalDateTime local = LocalDateTime.ofEpochSecond(match, 0, ZoneOffset.UTC);
            ZoneOffsetTransition change = zone.getRules().getTransition(local);
            if (change == null || !change.isGap()) {
                return local;
            }
            from = change.getDateTimeAfter().toEpochSecond(ZoneOffset.UTC);
        }
        throw RuleLines.refused("never occurs from 1970 on; check its parts against each other");
    }
}
