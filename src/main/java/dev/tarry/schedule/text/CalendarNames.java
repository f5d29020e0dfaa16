package dev.tarry.schedule.text;

import java.util.List;

/** The English names of the months and weekdays, in upper case. */
public final class CalendarNames {
    public static final List<String> MONTHS =
            List.of("JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split(" "));
    public static final List<String> WEEKDAYS =
            List.of("SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY".split(" "));

    private CalendarNames() {}

    /** The index of a name, or of its first three or more letters; -1 for any other text. */
    public static int indexOf(List<String> names, String upperCase) {
        for (int i = 0; upperCase.length() >= 3 && i < names.size(); i++) {
            if (names.get(i).startsWith(upperCase)) {
                return i;
            }
        }
        return -1;
    }
}
