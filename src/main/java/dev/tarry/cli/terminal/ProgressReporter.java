package dev.tarry.cli.terminal;

import java.io.PrintWriter;
import java.time.Duration;
import java.util.Locale;

/** Counts rows, and prints the count on standard error every two seconds. */
public final class ProgressReporter {
    private static final long INTERVAL_NANOS = Duration.ofSeconds(2).toNanos();

    private final PrintWriter err;
    private final String verb;
    private final long startNanos = System.nanoTime();
    private long printedNanos = startNanos;
    private long done;

    public ProgressReporter(PrintWriter err, String verb) {
        this.err = err;
        this.verb = verb;
    }

    public void advance() {
        advance(1);
    }

    public void advance(long rows) {
        done += rows;
        long now = System.nanoTime();
        if (now - printedNanos >= INTERVAL_NANOS) {
            printedNanos = now;
            err.println(String.format(Locale.ROOT, "%s so far, %,.0f a second", this, done * 1e9 / (now - startNanos)));
        }
    }

    public long count() {
        return done;
    }

    @Override
    public String toString() {
        return String.format(Locale.ROOT, "%s %,d", verb, done);
    }
}
