package dev.tarry.bench;

import dev.tarry.bench.results.NumberFormats;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.util.Locale;

/** Progress, on standard error, with the time of day so that a profile can be cut to match. */
public final class Log {
    private Log() {}

    public static void say(String format, Object... values) {
        LocalTime now = LocalTime.now(ZoneOffset.UTC);
        String thread = Thread.currentThread().getName();
        System.err.printf(
                Locale.ROOT,
                "%tT %s%s%n",
                now,
                thread.equals("main") ? "" : thread + ": ",
                NumberFormats.format(format, values));
    }
}
