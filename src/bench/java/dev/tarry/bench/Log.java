package dev.tarry.bench;

import java.time.LocalTime;
import java.time.ZoneOffset;
import java.util.Locale;

/** Progress, on standard error, with the time of day so that a profile can be cut to match. */
final class Log {
    private Log() {}

    static void say(String format, Object... values) {
        LocalTime now = LocalTime.now(ZoneOffset.UTC);
        System.err.printf(Locale.ROOT, "%tT %s%n", now, NumberFormats.format(format, values));
    }
}
