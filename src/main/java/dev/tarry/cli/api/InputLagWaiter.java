package dev.tarry.cli.api;

import dev.tarry.loop.LoopClock;
import dev.tarry.schedule.text.Durations;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Waits until the engines have applied all the input that Kafka had when the wait began. */
public final class InputLagWaiter {
    private static final long MAX_WAIT_MS = 10_000;
    private static final long NOTICE_MS = 2_000;
    private static final long POLL_MS = 25;
    private static final long SLOW_POLL_MS = 250;

    private final Supplier<OptionalLong> lagSource;
    private final LoopClock clock;
    private final Consumer<String> notices;

    InputLagWaiter(Supplier<OptionalLong> lagSource, LoopClock clock, Consumer<String> notices) {
        this.lagSource = lagSource;
        this.clock = clock;
        this.notices = notices;
    }

    static String describe(long lagMs) {
        return "the engines are " + Durations.format(lagMs / 1000 * 1000) + " behind their input";
    }

    /** Returns null once they have, or else why it gave up. */
    public @Nullable String await() {
        long startMs = clock.nowMs();
        boolean noticed = false;
        while (true) {
            long waitedMs = clock.nowMs() - startMs;
            OptionalLong lagMs = lagSource.get();
            if (lagMs.isEmpty()) {
                return "neither /v1/status nor /metrics says how far the engines are behind their input";
            } else if (lagMs.getAsLong() < waitedMs) {
                return null;
            } else if (waitedMs >= MAX_WAIT_MS) {
                return describe(lagMs.getAsLong());
            } else if (waitedMs >= NOTICE_MS && !noticed) {
                noticed = true;
                notices.accept("Waiting, because " + describe(lagMs.getAsLong()) + ".");
            }
            clock.parkMs(noticed ? SLOW_POLL_MS : POLL_MS);
        }
    }
}
