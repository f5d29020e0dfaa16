package dev.tarry.schedule;

import java.util.List;

/** The six fields that every cron pattern has once its seconds are filled in, in their order. */
enum CronField {
    SECOND("second", 0, 59, ""),
    MINUTE("minute", 0, 59, ""),
    HOUR("hour", 0, 23, ""),
    DAY("day of month", 1, 31, ""),
    MONTH("month", 1, 12, "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"),
    WEEKDAY("day of week", 0, 7, "SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY");

    final String label;
    final int min;
    final int max;

    @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
    private final List<String> names;

    CronField(String label, int min, int max, String names) {
        this.label = label;
        this.min = min;
        this.max = max;
        this.names = names.isEmpty() ? List.of() : List.of(names.split(" ", -1));
    }

    boolean hasNames() {
        return !names.isEmpty();
    }

    /** The value of a name in upper case, or of its first three or more letters; -1 for any other text. */
    int valueOfName(String text) {
        for (int i = 0; text.length() >= 3 && i < names.size(); i++) {
            if (names.get(i).startsWith(text)) {
                return min + i;
            }
        }
        return -1;
    }

    /** A name of three letters where the field has names, and otherwise the number. */
    String spell(int value) {
        return hasNames() ? names.get(value - min).substring(0, 3) : Integer.toString(value);
    }
}
