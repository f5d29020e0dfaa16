package dev.tarry.schedule.cron;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.StringTokenizer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A cron pattern split into its fields, in upper case.
 *
 * @param written the whole text, for messages
 * @param fields one for each {@link CronField}
 * @param hasSeconds whether the seconds were written, and not filled in
 * @param dialect Quartz for seven fields and for EventBridge's {@code cron(...)}, whatever was asked for
 * @param zone from a {@code TZ=} or {@code CRON_TZ=} prefix
 * @param decorated whether it has such a prefix, or EventBridge's wrapper
 */
@SuppressWarnings("EnumOrdinal") // The fields are declared in the order that they are written.
public record CronLine(
        String written,
        List<String> fields,
        String year,
        boolean hasSeconds,
        CronDialect dialect,
        @Nullable ZoneId zone,
        boolean decorated) {

    static final int MAX_CHARS = 1000;

    /** A zone's name is one word, or Windows' words up to {@code Time}, with what may follow that. */
    private static final Pattern ZONE_PREFIX = Pattern.compile(
            "(?:CRON_)?TZ=[\"']?(Russia Time Zone \\d+|[a-z. -]+ Time(?: \\([a-z]+\\))?|[^\\s\"']+)[\"']?\\s+(.*)",
            Pattern.CASE_INSENSITIVE | Pattern.DOTALL);

    /** Refuses what it cannot split with {@code bad-time}. */
    public static CronLine split(String written, CronDialect dialect) {
        if (written.length() > MAX_CHARS) {
            throw refused(written, "is over " + MAX_CHARS + " characters; shorten it with ranges and steps");
        }
        String text = written.strip();
        ZoneId zone = null;
        if (text.indexOf('=') > 0) {
            Matcher prefixed = ZONE_PREFIX.matcher(text);
            if (prefixed.matches()) {
                zone = Times.parseZone(prefixed.group(1));
                text = prefixed.group(2);
            }
        }
        text = text.toUpperCase(Locale.ROOT);
        if (text.startsWith("AT(")) {
            throw refused(written, "is a single time; give it as fire_at");
        }
        boolean eventBridge = text.startsWith("CRON(") && text.endsWith(")");
        List<String> fields = words(eventBridge ? text.substring(5, text.length() - 1) : expand(text, written));
        if (eventBridge && fields.size() != 6) {
            throw refused(
                    written,
                    "has " + fields.size() + " fields; EventBridge's are minute, hour, day of month, month, day of week"
                            + " and year");
        }
        boolean hasSeconds = !eventBridge && fields.size() != 5;
        if (fields.size() < 5 || fields.size() > 7) {
            throw refused(
                    written,
                    "has " + fields.size() + " fields; write minute, hour, day of month, month and day of week,"
                            + " or put seconds before those");
        } else if (!hasSeconds) {
            fields.add(0, "0");
        }
        if (fields.size() == 6) {
            if (hasSeconds && (fields.get(2).equals("?") || fields.get(4).equals("?"))) {
                throw refused(
                        written,
                        "has ? as its hour or month; six fields start with seconds, and there is no field for the year."
                                + " If it is EventBridge's, which starts with minutes, write it inside cron(...)");
            }
            return new CronLine(written, fields, "*", hasSeconds, dialect, zone, zone != null);
        }
        if (dialect == CronDialect.SPRING) {
            throw refused(
                    written, "has a year, as in Quartz, but cron_dialect is spring; remove the year or the dialect");
        }
        String year = fields.remove(6);
        return new CronLine(written, fields, year, hasSeconds, CronDialect.QUARTZ, zone, eventBridge || zone != null);
    }

    public String get(CronField field) {
        return fields.get(field.ordinal());
    }

    CronLine with(CronField field, String text) {
        List<String> changed = new ArrayList<>(fields);
        changed.set(field.ordinal(), text);
        return new CronLine(written, changed, year, hasSeconds, dialect, zone, decorated);
    }

    /** The same fields under other rules, with no prefix or wrapper. */
    public CronLine in(CronDialect other) {
        return new CronLine(written, fields, year, hasSeconds, other, null, false);
    }

    /** The fields alone, which {@link #split} reads back in this line's dialect. */
    String join() {
        boolean hasYear = !year.equals("*");
        return String.join(" ", fields.subList(hasSeconds || hasYear ? 0 : 1, 6)) + (hasYear ? " " + year : "");
    }

    Refusal refused(String problem) {
        return refused(written, problem);
    }

    private static Refusal refused(String written, String problem) {
        return Refusal.badTime("the cron pattern " + Refusal.quote(written) + " " + problem);
    }

    private static List<String> words(String text) {
        List<String> words = new ArrayList<>(7);
        StringTokenizer tokens = new StringTokenizer(text);
        while (tokens.hasMoreTokens()) {
            words.add(tokens.nextToken());
        }
        return words;
    }

    private static String expand(String text, String written) {
        if (!text.startsWith("@")) {
            return text;
        }
        return switch (text) {
            case "@YEARLY", "@ANNUALLY" -> "0 0 1 1 *";
            case "@MONTHLY" -> "0 0 1 * *";
            case "@WEEKLY" -> "0 0 * * SUN";
            case "@DAILY", "@MIDNIGHT" -> "0 0 * * *";
            case "@HOURLY" -> "0 * * * *";
            default ->
                throw refused(
                        written,
                        "is none of @hourly, @daily, @midnight, @weekly, @monthly, @yearly and @annually;"
                                + " for a fixed period use every");
        };
    }
}
