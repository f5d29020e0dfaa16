package dev.tarry.schedule.cron;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.series.TimesOfDay;
import dev.tarry.schedule.text.NumberParser;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Reads the fields of a cron pattern. This is cheap enough to do at each firing, so nothing is cached.
 *
 * <p>Stored patterns are read here, so what a pattern means must never change. "Version 1 syntax" is what an engine that
 * knows only version 1 of the stored formats can parse.
 */
public final class CronParser {
    private static final int FIRST_YEAR = 1970;
    private static final int LAST_YEAR = 2199;

    private final CronLine line;
    private long nearestWeekdays;
    private boolean versionOneSyntax;

    public CronParser(CronLine line) {
        this.line = line;
        versionOneSyntax = line.dialect() == CronDialect.CRONTAB && !line.decorated();
    }

    /** Whether all that has been read so far is version 1 syntax. */
    boolean sawOnlyVersionOneSyntax() {
        return versionOneSyntax;
    }

    /** Refuses what it cannot read with {@code bad-time}. */
    public CronPattern pattern() {
        TimesOfDay times = new TimesOfDay(field(CronField.SECOND), field(CronField.MINUTE), field(CronField.HOUR));
        long days = field(CronField.DAY);
        long months = field(CronField.MONTH);
        long weekdays = field(CronField.WEEKDAY);
        if (line.dialect() == CronDialect.QUARTZ
                && days != CronPattern.ALL_DAYS
                && weekdays != CronPattern.ALL_WEEKDAYS) {
            throw line.refused("restricts both day fields, which Quartz does not allow; it could mean days that match"
                    + " either (cron_dialect=crontab) or both (spring). Write ? in one of them");
        }
        boolean eitherDay = line.dialect() == CronDialect.CRONTAB
                && !text(CronField.DAY).startsWith("*")
                && !text(CronField.WEEKDAY).startsWith("*");
        String hour = text(CronField.HOUR);
        boolean anyHour = hour.equals("*") || hour.equals("*/1");
        return new CronPattern(times, days, nearestWeekdays, months, weekdays, years(), eitherDay, anyHour);
    }

    /** One field's bits, as {@link CronPattern} holds them. */
    public long field(CronField field) {
        long set = 0;
        String[] items = text(field).split(",", -1);
        for (String item : items) {
            set |= switch (field) {
                case DAY -> day(item);
                case WEEKDAY -> weekday(item, items.length > 1);
                default -> range(item, field);
            };
        }
        return set;
    }

    private String text(CronField field) {
        String text = line.get(field);
        return text.equals("?") && (field == CronField.DAY || field == CronField.WEEKDAY) ? "*" : text;
    }

    private long day(String item) {
        boolean nearest = item.length() > 1 && item.endsWith("W");
        String day = nearest ? item.substring(0, item.length() - 1) : item;
        long set;
        if (day.equals("L")) {
            set = 1L << CronPattern.LAST_DAY;
        } else if (day.startsWith("L-")) {
            versionOneSyntax = false;
            set = 1L << (CronPattern.LAST_DAY + number(day.substring(2), "days before L", 0, 30));
        } else {
            set = nearest ? 1L << value(day, CronField.DAY) : range(day, CronField.DAY);
        }
        if (nearest) {
            versionOneSyntax = false;
            nearestWeekdays |= set;
        }
        return nearest ? 0 : set;
    }

    private long weekday(String item, boolean inList) {
        boolean quartz = line.dialect() == CronDialect.QUARTZ;
        int hash = item.indexOf('#');
        if (quartz && inList && (hash >= 0 || item.endsWith("L"))) {
            throw line.refused("has # or L in a list of weekdays, which Quartz does not support; write the weekdays"
                    + " as names, in six fields, and leave out cron_dialect");
        }
        if (hash >= 0) {
            int week = number(item.substring(hash + 1), "week after #", 1, 5) - 1;
            return 1L << (7 * week + value(item.substring(0, hash), CronField.WEEKDAY) % 7);
        }
        if (item.length() > 1 && item.endsWith("L")) {
            int weekday = value(item.substring(0, item.length() - 1), CronField.WEEKDAY) % 7;
            return 1L << (7 * CronPattern.LAST_WEEK + weekday);
        }
        long zeroToSeven = range(quartz && item.equals("L") ? "SAT" : item, CronField.WEEKDAY);
        long week = (zeroToSeven | (zeroToSeven >> 7)) & 0x7f;
        long set = 0;
        for (int n = 0; n < CronPattern.LAST_WEEK; n++) {
            set |= week << (7 * n);
        }
        return set;
    }

    private long range(String item, CronField field) {
        boolean weekday = field == CronField.WEEKDAY;
        boolean quartz = line.dialect() == CronDialect.QUARTZ;
        int slash = item.indexOf('/');
        String span = slash < 0 ? item : item.substring(0, slash);
        int step = slash < 0 ? 1 : number(item.substring(slash + 1), "step", 1, field.max - field.min + 1);
        if (quartz && slash > 0 && field.hasNames() && Character.isLetter(span.charAt(0))) {
            throw line.refused("has a step after a name in " + Refusal.quote(item)
                    + ", which Quartz ignores and others apply; use numbers or a list");
        }
        int from = weekday && line.dialect() == CronDialect.SPRING ? 1 : field.min;
        int to = weekday && quartz ? 6 : field.max;
        int dash = span.indexOf('-');
        if (dash >= 0) {
            from = value(span.substring(0, dash), field);
            to = value(span.substring(dash + 1), field);
            if (weekday && from > 0 && to == 0) {
                to = 7;
            } else if (weekday && from == 7 && to < 7) {
                from = 0;
            }
        } else if (slash == 0) {
            versionOneSyntax = false;
        } else if (!span.equals("*")) {
            from = value(span, field);
            to = slash < 0 ? from : to;
        }
        int cycle = weekday ? 7 : field.max - field.min + 1;
        if (from > to) {
            versionOneSyntax = false;
            to += cycle;
        }
        long set = 0;
        for (int value = from; value <= to; value += step) {
            set |= 1L << (value > field.max ? value - cycle : value);
        }
        return set;
    }

    /** A weekday comes back in crontab's numbers. Spring's SUN is 7, which matters at the start of a step. */
    private int value(String text, CronField field) {
        boolean weekday = field == CronField.WEEKDAY;
        int named = field.valueOfName(text);
        if (named >= 0) {
            return weekday && named == 0 && line.dialect() == CronDialect.SPRING ? 7 : named;
        }
        int shift = weekday && line.dialect() == CronDialect.QUARTZ ? 1 : 0;
        long number = NumberParser.plain(text);
        if (number < field.min + shift || number > field.max) {
            throw outOfRange(
                    text,
                    field.label,
                    field.min + shift,
                    field.max,
                    field.hasNames() ? ", or a name of three letters" : "");
        }
        return (int) number - shift;
    }

    private @Nullable BitSet years() {
        String field = line.year();
        if (field.equals("*")) {
            return null;
        }
        BitSet years = new BitSet();
        for (String item : field.split(",", -1)) {
            String[] stepped = item.split("/", 2);
            String[] ends = stepped[0].split("-", 2);
            boolean all = stepped[0].equals("*");
            int from = all ? FIRST_YEAR : number(ends[0], "year", FIRST_YEAR, LAST_YEAR);
            int openEnd = all || stepped.length > 1 ? LAST_YEAR : from;
            int to = ends.length > 1 ? number(ends[1], "last year", from, LAST_YEAR) : openEnd;
            int step = stepped.length > 1 ? number(stepped[1], "step", 1, LAST_YEAR - FIRST_YEAR) : 1;
            for (int year = from; year <= to; year += step) {
                years.set(year);
            }
        }
        return years;
    }

    private int number(String text, String label, int min, int max) {
        long number = NumberParser.plain(text);
        if (number < min || number > max) {
            throw outOfRange(text, label, min, max, "");
        }
        return (int) number;
    }

    private Refusal outOfRange(String text, String label, int min, int max, String orElse) {
        return line.refused("has " + Refusal.quote(text) + " as its " + label + "; use " + min + " to " + max + orElse);
    }
}
