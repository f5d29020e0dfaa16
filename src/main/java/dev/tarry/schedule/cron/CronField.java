package dev.tarry.schedule.cron;

import dev.tarry.schedule.text.CalendarNames;
import java.util.List;

/** The six fields that every cron pattern has once its seconds are filled in, in their order. */
public enum CronField {
    SECOND("second", 0, 59, List.of()),
    MINUTE("minute", 0, 59, List.of()),
    HOUR("hour", 0, 23, List.of()),
    DAY("day of month", 1, 31, List.of()),
    MONTH("month", 1, 12, CalendarNames.MONTHS),
    WEEKDAY("day of week", 0, 7, CalendarNames.WEEKDAYS);

    final String label;
    final int min;
    final int max;

    @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
    private final List<String> names;

    CronField(String label, int min, int max, List<String> names) {
        this.label = label;
        this.min = min;
        this.max = max;
        this.names = names;
    }

    boolean hasNames() {
        return !names.isEmpty();
    }

    /** The value of a name in upper case, or of its first three or more letters; -1 for any other text. */
    int valueOfName(String text) {
        int index = CalendarNames.indexOf(names, text);
        return index < 0 ? -1 : min + index;
    }

    /** A name of three letters where the field has names, and otherwise the number. */
    String spell(int value) {
        return hasNames() ? names.get(value - min).substring(0, 3) : Integer.toString(value);
    }
}
