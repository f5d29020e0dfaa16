package dev.tarry.schedule.cron;

import static dev.tarry.schedule.series.TimesOfDay.has;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.series.OccurrenceSeries;
import dev.tarry.schedule.series.TimesOfDay;
import dev.tarry.schedule.text.Times;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Checks a new cron pattern and chooses the text to store for it. Where version 1 syntax can say the same, that is
 * stored, so that an older engine in the cluster fires it at the same times. Fields that need no change stay as written:
 * Quartz's {@code 0 0 15 ? * 2-6} becomes {@code 0 0 15 ? * MON-FRI}.
 */
public final class CronRewriter {
    public record Rewritten(String pattern, ZoneId zone, CronDialect dialect) {}

    private CronRewriter() {}

    public static Rewritten checked(String text, @Nullable ZoneId givenZone, CronDialect dialect) {
        CronLine line = CronLine.split(text, dialect);
        ZoneId zone = Times.agreedZone(line.zone(), givenZone, "the cron pattern");
        CronParser parser = new CronParser(line);
        CronPattern pattern = parser.pattern();
        if (pattern.firstFrom(0) == OccurrenceSeries.NEVER) {
            throw line.refused("never matches; check its day against its month");
        }
        if (pattern.times().hours() == TimesOfDay.ALL_HOURS && !pattern.anyHour()) {
            // Only a star follows elapsed time in a stored pattern.
            line = line.with(CronField.HOUR, "*");
            pattern = new CronParser(line).pattern();
        } else if (parser.sawOnlyVersionOneSyntax()) {
            return new Rewritten(text, zone, CronDialect.CRONTAB);
        }
        String versionOne = inVersionOneSyntax(line, pattern);
        if (versionOne != null) {
            return new Rewritten(versionOne, zone, CronDialect.CRONTAB);
        }
        if (line.join().length() > CronLine.MAX_CHARS) {
            throw line.refused("is too long; shorten it with ranges and steps");
        }
        return new Rewritten(line.join(), zone, line.dialect());
    }

    /** The pattern, if the line is in version 1 syntax; otherwise null. */
    public static @Nullable CronPattern readAsVersionOne(String text) {
        try {
            CronParser parser = new CronParser(CronLine.split(text, CronDialect.CRONTAB));
            CronPattern pattern = parser.pattern();
            return parser.sawOnlyVersionOneSyntax() ? pattern : null;
        } catch (Refusal notCrontab) {
            return null;
        }
    }

    /** Null if that syntax cannot say it. The result is read back and compared, so a wrong one is never returned. */
    private static @Nullable String inVersionOneSyntax(CronLine line, CronPattern pattern) {
        CronLine crontab = line.in(CronDialect.CRONTAB);
        for (CronField field : CronField.values()) {
            long set = new CronParser(line).field(field);
            boolean everyDay = (field == CronField.DAY && set == CronPattern.ALL_DAYS)
                    || (field == CronField.WEEKDAY && set == CronPattern.ALL_WEEKDAYS);
            if (everyDay && !pattern.eitherDay()) {
                crontab = line.get(field).equals("?") ? crontab : crontab.with(field, "*");
            } else if (!meansInVersionOne(crontab, field, set)) {
                crontab = crontab.with(field, spell(field, set));
            }
        }
        String text = crontab.join();
        return pattern.equals(readAsVersionOne(text)) ? text : null;
    }

    private static boolean meansInVersionOne(CronLine crontab, CronField field, long set) {
        try {
            CronParser parser = new CronParser(crontab);
            return parser.field(field) == set && parser.sawOnlyVersionOneSyntax();
        } catch (Refusal notCrontab) {
            return false;
        }
    }

    private static String spell(CronField field, long set) {
        List<String> items = new ArrayList<>();
        if (field == CronField.WEEKDAY) {
            long everyWeek = set & (set >> 7) & (set >> 14) & (set >> 21) & (set >> 28) & 0x7f;
            addRanges(items, field, everyWeek, 6);
            for (int bit = 0; bit < 7 * (CronPattern.LAST_WEEK + 1); bit++) {
                boolean last = bit / 7 == CronPattern.LAST_WEEK;
                if (has(set, bit) && (last || !has(everyWeek, bit % 7))) {
                    items.add(field.spell(bit % 7) + (last ? "L" : "#" + (bit / 7 + 1)));
                }
            }
        } else {
            addRanges(items, field, set, field.max);
            if (field == CronField.DAY && has(set, CronPattern.LAST_DAY)) {
                items.add("L");
            }
        }
        return items.isEmpty() ? "*" : String.join(",", items);
    }

    private static void addRanges(List<String> items, CronField field, long set, int max) {
        int value = field.min;
        while (value <= max) {
            int from = value;
            while (value <= max && has(set, value)) {
                value++;
            }
            if (value > from) {
                items.add(field.spell(from) + (value - from > 1 ? "-" + field.spell(value - 1) : ""));
            }
            value++;
        }
    }
}
