package dev.tarry.schedule;

import dev.tarry.error.Refusal;
import java.util.Locale;

/**
 * The checks on a command's fields that do not depend on an installation's {@link Limits}. The record and JSON readers
 * and the Java client share them, each with its own names for the fields. Every method throws {@link Refusal}.
 */
public final class ValueChecks {
    public static final long MAX_COUNT = 999_999_999_999_999L;

    private ValueChecks() {}

    public static void checkNotBoth(String one, boolean hasOne, String other, boolean hasOther) {
        if (hasOne && hasOther) {
            throw Refusal.malformed(one + " and " + other + " are both given; keep one");
        }
    }

    /** Both bounds are included. */
    public static long checkRange(String name, long value, long min, long max) {
        if (value < min || value > max) {
            throw notInRange(name, Long.toString(value), min, max);
        }
        return value;
    }

    public static Refusal notInRange(String name, String text, long min, long max) {
        return Refusal.malformed(
                name + " is " + Refusal.quote(text) + "; use a whole number from " + min + " to " + max);
    }

    /** Takes the spellings of JSON, spreadsheets and PostgreSQL. */
    public static boolean parseFlag(String name, String text) {
        return switch (text.strip().toLowerCase(Locale.ROOT)) {
            case "true", "t", "yes", "1" -> true;
            case "false", "f", "no", "0" -> false;
            default -> throw Refusal.malformed(name + " is " + Refusal.quote(text) + "; use true or false");
        };
    }

    public static void checkDedupe(String name, long ms, boolean hasId, IfExists ifExists) {
        if (ms <= 0) {
            throw Refusal.badTime(name
                    + " is not above 0; give the longest time after which the request may be sent again, such as 1d");
        } else if (!hasId) {
            throw Refusal.malformed(name + " needs an id, by which a duplicate is known; give one");
        } else if (ifExists != IfExists.KEEP) {
            throw Refusal.malformed(name + " keeps the pending schedule, so it cannot go with "
                    + ifExists.name().toLowerCase(Locale.ROOT) + "; remove one of the two");
        }
    }
}
