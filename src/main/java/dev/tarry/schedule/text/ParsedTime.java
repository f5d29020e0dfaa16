package dev.tarry.schedule.text;

import dev.tarry.error.Refusal;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneOffsetTransition;
import org.jspecify.annotations.Nullable;

/**
 * A time, with what its text says beyond the instant.
 *
 * @param ms 0 means now
 * @param ownZone the zone that the text names, or else its offset. Null if it has neither
 * @param warning one line with the remedy, if the text has a second reading
 */
public record ParsedTime(
        long ms, @Nullable ZoneId ownZone, @Nullable String warning) {

    /** Such as the {@code Europe/Berlin} of Java's {@code ZonedDateTime}. Null for an offset, and for any name of UTC. */
    public @Nullable ZoneId namedZone() {
        return ownZone == null
                        || ownZone instanceof ZoneOffset
                        || ownZone.normalized().equals(ZoneOffset.UTC)
                ? null
                : ownZone;
    }

    static ParsedTime ofEpoch(long ms) {
        return new ParsedTime(ms, null, null);
    }

    /** A local time in the zone or at the offset that its text has. */
    public static ParsedTime inOwnZone(LocalDateTime local, ZoneId zone) {
        return new ParsedTime(Times.firstReachedMs(local, zone), zone, clockChangeWarning(local, zone));
    }

    /** A local time in a zone that was given beside it. */
    public static ParsedTime inGivenZone(LocalDateTime local, ZoneId zone) {
        return new ParsedTime(Times.firstReachedMs(local, zone), null, clockChangeWarning(local, zone));
    }

    /**
     * The offset decides the instant.
     *
     * @param bracketed what stands in brackets after the offset, which RFC 9557 defines
     */
    static ParsedTime atOffset(LocalDateTime local, ZoneOffset offset, @Nullable String bracketed) {
        ParsedTime time = inOwnZone(local, offset);
        if (bracketed == null || bracketed.contains("=")) {
            return time;
        }
        ZoneId named = Times.findZone(bracketed.startsWith("!") ? bracketed.substring(1) : bracketed);
        if (named == null) {
            return time.withWarning(
                    Refusal.quote(bracketed) + " is not a time zone, so only the offset counts; use an IANA name");
        }
        LocalDateTime there = LocalDateTime.ofInstant(Instant.ofEpochMilli(time.ms), named);
        return new ParsedTime(
                time.ms,
                named,
                there.equals(local) || offset.equals(ZoneOffset.UTC)
                        ? null
                        : named + " is not at " + offset + " then, and the offset decides, so this is " + there
                                + " there; correct the offset, or leave it out");
    }

    ParsedTime withWarning(String text) {
        return new ParsedTime(ms, ownZone, text);
    }

    /** Null unless the zone's clocks skip or repeat this time. */
    static @Nullable String clockChangeWarning(LocalDateTime local, ZoneId zone) {
        ZoneOffsetTransition change = zone.getRules().getTransition(local);
        if (change == null) {
            return null;
        }
        return change.isGap()
                ? "the clocks in " + zone + " skip " + local + ", so it is read as " + change.getDateTimeAfter()
                        + "; write a time that exists"
                : "the clocks in " + zone + " show " + local + " twice, and it is read as the first; write it with "
                        + change.getOffsetBefore() + " for that one, or " + change.getOffsetAfter() + " for the second";
    }
}
