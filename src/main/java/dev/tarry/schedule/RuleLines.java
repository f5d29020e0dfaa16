package dev.tarry.schedule;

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
 * The lines of an RFC 5545 recurrence rule, with all its dates read. This needs no library.
 *
 * @param rule the rule's parts in upper case, without {@code UNTIL}
 * @param startMs from {@code DTSTART}
 * @param lastMs from {@code UNTIL}, inclusive
 * @param excluded from {@code EXDATE}, in order and not overlapping
 */
record RuleLines(String rule, ZoneId zone, @Nullable Long startMs, long lastMs, List<Span> excluded) {
    private static final int MAX_CHARS = 10_000;
    private static final int MAX_RULE_CHARS = 1000;

    /** White space ends a line only before the next line's name, so a folded line is joined again. */
    private static final Pattern LINE_END = Pattern.compile(
            "(?<!\\s)\\s++(?=(?:RRULE|EXDATE|DTSTART|DTEND|RDATE|EXRULE)[:;])|(?<![;:\\s])\\s++(?=FREQ=)",
            Pattern.CASE_INSENSITIVE);

    private static final Pattern SPACE = Pattern.compile("\\s+");
    private static final Pattern DATED_LINE =
            Pattern.compile("(DTSTART|EXDATE)(;[^:]*)?:(.*)", Pattern.CASE_INSENSITIVE);
    private static final Pattern TZID = Pattern.compile(";TZID=\"?([^;\"]*)", Pattern.CASE_INSENSITIVE);
    private static final Pattern DATE = Pattern.compile(
            "(\\d{4})-?(\\d\\d)-?(\\d\\d)(?:T(\\d\\d):?(\\d\\d)(?::?(\\d\\d))?(Z)?)?", Pattern.CASE_INSENSITIVE);

    /** An instant, or a whole day. Both ends are included. */
    record Span(long fromMs, long toMs) {}

    private record Dates(@Nullable ZoneId zone, String values) {}

    static RuleLines parse(String text, @Nullable ZoneId givenZone) {
        if (text.length() > MAX_CHARS) {
            throw refused("is over " + MAX_CHARS + " characters; remove EXDATE values that have passed");
        }
        String rule = null;
        Dates start = null;
        List<Dates> exdates = new ArrayList<>();
        for (String spaced : LINE_END.split(text.replace("\\n", "\n").strip(), -1)) {
            String line = SPACE.matcher(spaced).replaceAll("");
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
        Long startMs = start == null ? null : span(start.values(), zone).fromMs();
        if (startMs != null && (startMs <= 0 || startMs > Times.MAX_MS)) {
            throw refused("has a DTSTART that is not after 1970-01-01T00:00Z and before the year 10000");
        }
        return withParts(rule, zone, startMs, excluded(exdates, zone));
    }

    static Refusal refused(String problem) {
        return new Refusal(ErrorCode.BAD_TIME, "the rrule " + problem);
    }

    private static RuleLines withParts(String rule, ZoneId zone, @Nullable Long startMs, List<Span> excluded) {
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
                        + Spelling.nearest(pair[0], RuleParts.NAMES));
            }
        }
        if (names.contains("COUNT") && names.contains("UNTIL")) {
            throw refused("has both COUNT and UNTIL, which RFC 5545 forbids; keep one");
        }
        return new RuleLines(String.join(";", kept), zone, startMs, lastMs, excluded);
    }

    private static Dates dates(Matcher line) {
        Matcher zone = TZID.matcher(line.group(2) == null ? "" : line.group(2));
        return new Dates(zone.find() ? Times.parseZone(zone.group(1)) : null, line.group(3));
    }

    private static List<Span> excluded(List<Dates> lines, ZoneId zone) {
        List<Span> spans = new ArrayList<>();
        for (Dates line : lines) {
            for (String value : line.values().split(",", -1)) {
                spans.add(span(value, line.zone() != null ? line.zone() : zone));
            }
        }
        spans.sort(Comparator.comparingLong(Span::fromMs));
        List<Span> apart = new ArrayList<>();
        long coveredMs = Long.MIN_VALUE;
        for (Span span : spans) {
            if (span.toMs() > coveredMs) {
                apart.add(new Span(Math.max(span.fromMs(), coveredMs + 1), span.toMs()));
                coveredMs = span.toMs();
            }
        }
        return apart;
    }

    private static Span span(String text, ZoneId zone) {
        Matcher date = DATE.matcher(text);
        if (!date.matches()) {
            throw refused("has " + Refusal.quote(text) + " as a date; write 20300101, 20300101T090000 in its zone,"
                    + " or 20300101T080000Z");
        }
        try {
            LocalDateTime local = Times.localDateTime(date);
            long fromMs = Times.firstReachedMs(local, date.group(7) == null ? zone : ZoneOffset.UTC);
            return new Span(fromMs, date.group(4) == null ? Times.firstReachedMs(local.plusDays(1), zone) - 1 : fromMs);
        } catch (DateTimeException e) {
            throw refused("has " + Refusal.quote(text) + ", which is not a real date and time: " + e.getMessage());
        }
    }
}
