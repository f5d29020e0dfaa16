package dev.tarry.schedule.text;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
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

/** Reads and writes times: epoch milliseconds, 0 for now, ISO 8601, or what the main languages print. */
public final class Times {
    /** The end of the year 9999. */
    public static final long MAX_MS = 253_402_300_799_999L;

    /** The zone of a repetition that names none. */
    public static final ZoneId UTC = ZoneId.of("UTC");

    /** As milliseconds this is March 1973, and as seconds the year 5138. */
    private static final long LEAST_PLAUSIBLE_MS = 100_000_000_000L;

    /** As days since 1970, these are in 2019 and 2107. */
    private static final long LEAST_PLAUSIBLE_DAYS = 18_000;

    private static final long MOST_PLAUSIBLE_DAYS = 50_000;

    private static final int MAX_CHARS = 150;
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
        return parse(text, zone).ms();
    }

    /** As {@link #parseMs}, with the text's own zone and any warning. */
    public static ParsedTime parse(String text, @Nullable ZoneId zone) {
        String trimmed = text.strip();
        long plain = NumberParser.plain(trimmed);
        if (plain >= 0) {
            return ParsedTime.ofEpoch(checkEpochMs(plain));
        }
        BigDecimal number = NumberParser.decimal(trimmed);
        if (number == null) {
            return trimmed.equalsIgnoreCase("now") ? ParsedTime.ofEpoch(0) : dateAndTime(trimmed, zone);
        }
        if (number.signum() < 0) {
            throw before1970(trimmed);
        }
        long ms = NumberParser.ceiling(number);
        boolean jacksonInstant = looksLikeSeconds(ms) && Durations.hasNineDecimals(trimmed);
        return ParsedTime.ofEpoch(checkEpochMs(jacksonInstant ? NumberParser.ceiling(number.movePointRight(3)) : ms));
    }

    /** Returns a number that was given as a time, unless it is plainly in another unit. */
    public static long checkEpochMs(long ms) {
        if (ms < 0) {
            throw before1970(Long.toString(ms));
        }
        if (ms >= LEAST_PLAUSIBLE_DAYS && ms < MOST_PLAUSIBLE_DAYS) {
            throw Refusal.badTime("the time " + ms + " looks like days since 1970, as Debezium writes a date column;"
                    + " use a timestamptz column, or send epoch milliseconds");
        }
        if (ms != 0 && ms < LEAST_PLAUSIBLE_MS) {
            throw Refusal.badTime(
                    "the time " + ms + " looks like seconds; send epoch milliseconds (" + ms + "000), or 0 for now");
        }
        if (ms > MAX_MS) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "the time " + ms + " is after the year 9999; if it is in microseconds or nanoseconds,"
                            + " send epoch milliseconds. From Debezium, use a timestamptz column, or set time.precision.mode=connect");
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

    /** An IANA or Windows name in any letter case, or a fixed offset. Refuses others with {@code bad-time}. */
    public static ZoneId parseZone(String text) {
        ZoneId zone = findZone(text);
        if (zone == null) {
            throw Refusal.badTime(
                    Refusal.quote(text) + " is not a time zone; use an IANA name such as Europe/Berlin, or UTC");
        }
        return zone;
    }

    static @Nullable ZoneId findZone(String text) {
        String name = text.strip();
        try {
            return ZoneId.of(name);
        } catch (DateTimeException e) {
            for (String known : ZONES) {
                if (known.equalsIgnoreCase(name)) {
                    return ZoneId.of(known);
                }
            }
            return WindowsZones.find(name);
        }
    }

    /** When a zone's clocks first reach a time: the end of the gap if they skip it, the first pass if they repeat it. */
    public static long firstReachedMs(LocalDateTime local, ZoneId zone) {
        ZoneOffsetTransition change = zone.getRules().getTransition(local);
        Instant instant = change != null && change.isGap()
                ? change.getInstant()
                : local.atZone(zone).toInstant();
        return instant.toEpochMilli();
    }

    /** The zone that a pattern names itself, or else the given one, or else UTC. Refuses two that differ. */
    public static ZoneId agreedZone(@Nullable ZoneId named, @Nullable ZoneId given, String namedBy) {
        if (named != null && given != null && !named.getRules().equals(given.getRules())) {
            throw Refusal.badTime(namedBy + " has the zone " + named + ", but zone is " + given + "; keep one");
        }
        return named != null ? named : given != null ? given : UTC;
    }

    static ZoneId requireZone(@Nullable ZoneId zone, String text) {
        if (zone == null) {
            throw Refusal.badTime("the time " + Refusal.quote(text)
                    + " has no offset; end it with Z or an offset such as +01:00, or give a zone");
        }
        return zone;
    }

    /** Whether a time that was accepted is a count from the epoch, or now. */
    public static boolean hasNoDate(String text) {
        return NumberParser.decimal(text) != null || text.equalsIgnoreCase("now") || text.contains("(");
    }

    /** From groups 1 to 6, which hold year to second. One that is absent counts as 0. */
    public static LocalDateTime localDateTime(Matcher parts) {
        return LocalDateTime.of(
                part(parts, 1), part(parts, 2), part(parts, 3), part(parts, 4), part(parts, 5), part(parts, 6));
    }

    static int part(Matcher parts, int group) {
        String digits = parts.group(group);
        return digits == null ? 0 : Integer.parseInt(digits);
    }

    /** The decimals of a second, rounded up to a whole millisecond. */
    static long fractionNanos(@Nullable String digits) {
        return digits == null ? 0 : NumberParser.ceiling(new BigDecimal("0." + digits).movePointRight(3)) * 1_000_000;
    }

    private static ParsedTime dateAndTime(String text, @Nullable ZoneId zone) {
        if (text.length() > MAX_CHARS) {
            throw PrintedTimeParser.notATime(text);
        }
        ParsedTime time;
        try {
            Matcher iso = ISO.matcher(text);
            time = iso.matches() ? iso(iso, zone, text) : PrintedTimeParser.parse(text, zone);
        } catch (DateTimeException e) {
            throw Refusal.badTime(Refusal.quote(text) + " is not a real date and time: " + e.getMessage());
        }
        if (time.ms() < 0) {
            throw before1970(text);
        }
        checkTime(time.ms());
        return time;
    }

    /** For a time that is known to be in epoch milliseconds. */
    public static long checkTime(long ms) {
        return looksLikeSeconds(ms) ? ms : checkEpochMs(ms);
    }

    private static ParsedTime iso(Matcher iso, @Nullable ZoneId zone, String text) {
        LocalDateTime local = localDateTime(iso).plusNanos(fractionNanos(iso.group(7)));
        String offset = iso.group(8);
        if (offset != null) {
            return ParsedTime.atOffset(
                    local, Character.isLetter(offset.charAt(0)) ? ZoneOffset.UTC : ZoneOffset.of(offset), iso.group(9));
        }
        return iso.group(9) != null
                ? ParsedTime.inOwnZone(local, parseZone(iso.group(9)))
                : ParsedTime.inGivenZone(local, requireZone(zone, text));
    }

    private static Refusal before1970(String text) {
        return Refusal.badTime(
                "the time " + Refusal.quote(text) + " is negative, or before 1970; use a later one, or 0 for now");
    }
}
