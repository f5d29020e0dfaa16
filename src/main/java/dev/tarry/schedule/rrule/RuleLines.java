package dev.tarry.schedule.rrule;

import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.text.ParsedTime;
import dev.tarry.schedule.text.Times;
import java.time.DateTimeException;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The lines of an RFC 5545 recurrence rule, with all its dates read.
 *
 * @param rule the rule's parts in upper case, without {@code UNTIL}
 * @param start from {@code DTSTART}
 * @param lastMs from {@code UNTIL}, inclusive
 * @param exdates from {@code EXDATE}, as they were written
 */
public record RuleLines(String rule, ZoneId zone, @Nullable ParsedTime start, long lastMs, List<Span> exdates) {
    private static final int MAX_CHARS = 10_000;
    private static final int MAX_RULE_CHARS = 1000;

    /** White space ends a line only before the next line's name, so a folded line is joined again. */
    private static final Pattern LINE_END = Pattern.compile(
            "(?<!\\s)\\s++(?=(?:RRULE|EXDATE|DTSTART|DTEND|RDATE|EXRULE)[:;])|(?<![;:\\s])\\s++(?=FREQ=)",
            Pattern.CASE_INSENSITIVE);

    private static final Pattern SPACE = Pattern.compile("\\s+");
    private static final Pattern DATED_LINE =
            Pattern.compile("(DTSTART|EXDATE)(;[^:]*)?:(.*)", Pattern.CASE_INSENSITIVE);
    static final Pattern TZID = Pattern.compile(";TZID=\"?([^;\"]*)", Pattern.CASE_INSENSITIVE);
    private static final Pattern DATE = Pattern.compile(
            "(\\d{4})-?(\\d\\d)-?(\\d\\d)(?:T(\\d\\d):?(\\d\\d)(?::?(\\d\\d))?(Z)?)?", Pattern.CASE_INSENSITIVE);

    /** An instant, or a whole day. Both ends are included. */
    public record Span(String written, long fromMs, long toMs) {}

    private record Dates(@Nullable ZoneId zone, String values) {}

    public static RuleLines parse(String text, @Nullable ZoneId givenZone) {
        String rule = null;
        Dates start = null;
        List<Dates> exdates = new ArrayList<>();
        for (String spaced : split(text)) {
            String line = withoutSpaces(spaced);
            String upper = line.toUpperCase(Locale.ROOT);
            Matcher dated = DATED_LINE.matcher(line);
            if (dated.matches() && upper.startsWith("EXDATE")) {
                exdates.add(dates(dated));
            } else if (dated.matches() && start == null) {
                start = dates(dated);
            } else if (rule == null && upper.contains("FREQ=") && !upper.startsWith("EXRULE")) {
                rule = upper.startsWith("RRULE:") ? upper.substring("RRULE:".length()) : upper;
            } else {
                throw refused("has the line " + Refusal.quote(spaced) + "; give one rule such as FREQ=WEEKLY;BYDAY=MO,"
                        + " with at most one DTSTART line and any EXDATE lines");
            }
        }
        if (rule == null || rule.length() > MAX_RULE_CHARS) {
            throw refused("needs one line such as FREQ=WEEKLY;BYDAY=MO, of at most " + MAX_RULE_CHARS + " characters");
        }
        ZoneId zone = Times.agreedZone(start == null ? null : start.zone(), givenZone, "DTSTART");
        return withParts(rule, zone, start == null ? null : start(start.values(), zone), spans(exdates, zone));
    }

    /** Reads and checks the values of the rule's parts. */
    public RuleParts parts() {
        return new RuleParser(rule).parts();
    }

    static List<String> split(String text) {
        if (text.length() > MAX_CHARS) {
            throw refused("is over " + MAX_CHARS + " characters; remove EXDATE values that have passed");
        }
        return List.of(LINE_END.split(text.replace("\\n", "\n").strip(), -1));
    }

    static String withoutSpaces(String line) {
        return SPACE.matcher(line).replaceAll("");
    }

    /** What {@code EXDATE} leaves out, in order and not overlapping. */
    List<Span> excluded() {
        List<Span> spans = new ArrayList<>(exdates);
        spans.sort(Comparator.comparingLong(Span::fromMs));
        List<Span> apart = new ArrayList<>();
        long coveredMs = Long.MIN_VALUE;
        for (Span span : spans) {
            if (span.toMs() > coveredMs) {
                apart.add(new Span(span.written(), Math.max(span.fromMs(), coveredMs + 1), span.toMs()));
                coveredMs = span.toMs();
            }
        }
        return apart;
    }

    static Refusal refused(String problem) {
        return Refusal.badTime("the rrule " + problem);
    }

    private static RuleLines withParts(String rule, ZoneId zone, @Nullable ParsedTime start, List<Span> exdates) {
        Set<String> names = new HashSet<>();
        List<String> kept = new ArrayList<>();
        long lastMs = Times.MAX_MS;
        for (String part : rule.split(";", -1)) {
            if (part.isEmpty()) {
                continue;
            }
            String[] pair = part.split("=", -1);
            if (pair.length != 2 || pair[1].isEmpty() || !names.add(pair[0])) {
                throw refused("has " + Refusal.quote(part) + "; write each part once, as NAME=VALUE, with ; between");
            }
            if (pair[0].equals("UNTIL")) {
                lastMs = Math.min(lastMs, span(pair[1], zone).toMs());
            } else if (RuleParts.NAMES.contains(pair[0])) {
                kept.add(part);
            } else {
                throw refused("has the unknown part " + Refusal.quote(pair[0]) + "; the nearest known one is "
                        + SpellingSuggestions.nearest(pair[0], RuleParts.NAMES));
            }
        }
        if (names.contains("COUNT") && names.contains("UNTIL")) {
            throw refused("has both COUNT and UNTIL, which RFC 5545 forbids; keep one");
        }
        return new RuleLines(String.join(";", kept), zone, start, lastMs, exdates);
    }

    private static Dates dates(Matcher line) {
        Matcher zone = TZID.matcher(line.group(2) == null ? "" : line.group(2));
        return new Dates(zone.find() ? Times.parseZone(zone.group(1)) : null, line.group(3));
    }

    private static List<Span> spans(List<Dates> lines, ZoneId zone) {
        List<Span> spans = new ArrayList<>();
        for (Dates line : lines) {
            for (String value : line.values().split(",", -1)) {
                spans.add(span(value, line.zone() != null ? line.zone() : zone));
            }
        }
        return spans;
    }

    private static ParsedTime start(String text, ZoneId zone) {
        Matcher date = date(text);
        ParsedTime start = date.group(7) == null
                ? ParsedTime.inGivenZone(local(date), zone)
                : ParsedTime.inOwnZone(local(date), ZoneOffset.UTC);
        if (start.ms() > Times.MAX_MS) {
            throw refused("has a DTSTART that is not before the year 10000");
        }
        return start;
    }

    private static Span span(String text, ZoneId zone) {
        Matcher date = date(text);
        LocalDateTime local = local(date);
        long fromMs = Times.firstReachedMs(local, date.group(7) == null ? zone : ZoneOffset.UTC);
        return new Span(
                text, fromMs, date.group(4) == null ? Times.firstReachedMs(local.plusDays(1), zone) - 1 : fromMs);
    }

    private static Matcher date(String text) {
        Matcher date = DATE.matcher(text);
        if (!date.matches()) {
            throw refused("has " + Refusal.quote(text) + " as a date; write 20300101, 20300101T090000 in its zone,"
                    + " or 20300101T080000Z");
        }
        return date;
    }

    private static LocalDateTime local(Matcher date) {
        try {
            return Times.localDateTime(date);
        } catch (DateTimeException e) {
            throw refused(
                    "has " + Refusal.quote(date.group()) + ", which is not a real date and time: " + e.getMessage());
        }
    }
}
