package dev.tarry.schedule;

import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneOffsetTransition;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads and writes times: epoch milliseconds, 0 for now, or ISO 8601. */
public final class Times {
    /** The end of the year 9999. */
    public static final long MAX_MS = 253_402_300_799_999L;

    /** As milliseconds this is March 1973, and as seconds the year 5138. */
    private static final long LEAST_PLAUSIBLE_MS = 100_000_000_000L;

    private static final Pattern ISO = Pattern.compile(
            "(\\d{4})-(\\d\\d)-(\\d\\d)"
                    + "(?:[T ](\\d\\d):(\\d\\d)(?::(\\d\\d)(?:[.,](\\d+))?)?"
                    + " ?(Z|UTC|GMT|[+-]\\d\\d(?::?\\d\\d)?)?(?:\\[([^\\]]+)])?)?",
            Pattern.CASE_INSENSITIVE);
    private static final Set<String> ZONES = Set.copyOf(ZoneId.getAvailableZoneIds());

    private Times() {}

    /**
     * A part of a millisecond rounds up. The result 0 means now.
     *
     * @param zone for a time that has no offset, which is refused without one
     * @throws Refusal {@code bad-time}, or {@code too-far} beyond {@link #MAX_MS}
     */
    public static long parseMs(String text, @Nullable ZoneId zone) {
        String trimmed = text.strip();
        long plain = NumberParser.plain(trimmed);
        if (plain >= 0) {
            return checkEpochMs(plain);
        }
        BigDecimal number = NumberParser.decimal(trimmed);
        if (number == null) {
            return iso(trimmed, zone);
        }
        if (number.signum() < 0) {
            throw before1970(trimmed);
        }
        return checkEpochMs(NumberParser.ceiling(number));
    }

    /** Returns a number that was given as a time, unless it is plainly in another unit. */
    public static long checkEpochMs(long ms) {
        if (ms < 0) {
            throw before1970(Long.toString(ms));
        }
        if (ms != 0 && ms < LEAST_PLAUSIBLE_MS) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    "the time " + ms + " looks like seconds; send epoch milliseconds (" + ms + "000), or 0 for now");
        }
        if (ms > MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the time " + ms + " is after the year 9999; if it is in microseconds or nanoseconds,"
                            + " send epoch milliseconds");
        }
        return ms;
    }

    /** Whether {@link #parseMs} would mistake this time for seconds if it were written as a number. */
    public static boolean looksLikeSeconds(long ms) {
        return ms > 0 && ms < LEAST_PLAUSIBLE_MS;
    }

    /** ISO 8601 in UTC. */
    public static String format(long ms) {
        return Instant.ofEpochMilli(ms).toString();
    }

    /** An IANA zone in any letter case, or a fixed offset. Refuses others with {@code bad-time}. */
    public static ZoneId parseZone(String text) {
        String name = text.strip();
        try {
            return ZoneId.of(name);
        } catch (DateTimeException e) {
            for (String known : ZONES) {
                if (known.equalsIgnoreCase(name)) {
                    return ZoneId.of(known);
                }
            }
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    Refusal.quote(text) + " is not a time zone; use an IANA name such as Europe/Berlin, or UTC");
        }
    }

    /** When a zone's clocks first reach a time: the end of the gap if they skip it, the first pass if they repeat it. */
    static long firstReachedMs(LocalDateTime local, ZoneId zone) {
        ZoneOffsetTransition change = zone.getRules().getTransition(local);
        Instant instant = change != null && change.isGap()
                ? change.getInstant()
                : local.atZone(zone).toInstant();
        return instant.toEpochMilli();
    }

    private static long iso(String text, @Nullable ZoneId zone) {
        Matcher parts = ISO.matcher(text);
        if (text.length() > NumberParser.MAX_CHARS || !parts.matches()) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    Refusal.quote(text) + " is not a time; write epoch milliseconds, 0 for now,"
                            + " or ISO 8601 such as 2030-01-01T09:00:00Z");
        }
        long ms;
        try {
            LocalDateTime local = LocalDateTime.of(
                            part(parts, 1),
                            part(parts, 2),
                            part(parts, 3),
                            part(parts, 4),
                            part(parts, 5),
                            part(parts, 6))
                    .plusNanos(fractionMs(parts.group(7)) * 1_000_000);
            ms = firstReachedMs(local, zoneOf(parts, zone, text));
        } catch (DateTimeException e) {
            throw new Refusal(
                    ErrorCode.BAD_TIME, Refusal.quote(text) + " is not a real date and time: " + e.getMessage());
        }
        if (ms < 0) {
            throw before1970(text);
        }
        return looksLikeSeconds(ms) ? ms : checkEpochMs(ms);
    }

    private static ZoneId zoneOf(Matcher parts, @Nullable ZoneId zone, String text) {
        String offset = parts.group(8);
        if (offset != null) {
            return Character.isLetter(offset.charAt(0)) ? ZoneOffset.UTC : ZoneOffset.of(offset);
        }
        if (parts.group(9) != null) {
            return parseZone(parts.group(9));
        }
        if (zone == null) {
            throw new Refusal(
                    ErrorCode.BAD_TIME,
                    "the time " + Refusal.quote(text)
                            + " has no offset; end it with Z or an offset such as +01:00, or give a zone");
        }
        return zone;
    }

    private static int part(Matcher parts, int group) {
        String digits = parts.group(group);
        return digits == null ? 0 : Integer.parseInt(digits);
    }

    private static long fractionMs(@Nullable String digits) {
        return digits == null ? 0 : NumberParser.ceiling(new BigDecimal("0." + digits).movePointRight(3));
    }

    private static Refusal before1970(String text) {
        return new Refusal(
                ErrorCode.BAD_TIME,
                "the time " + Refusal.quote(text) + " is negative, or before 1970; use a later one, or 0 for now");
    }
}
