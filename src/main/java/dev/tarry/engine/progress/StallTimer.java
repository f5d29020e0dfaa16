package dev.tarry.engine.progress;

import dev.tarry.loop.LoopClock;
import java.time.Duration;
import java.util.Map;

/** Times how long some waiting work has stood still, from looks at where each piece of it stands. For one thread. */
final class StallTimer {
    private final LoopClock clock;
    private Map<?, ?> last = Map.of();
    private long movedAtNanos;

    StallTimer(LoopClock clock) {
        this.clock = clock;
    }

    /**
     * Returns for how long no piece has moved or gone. One that is new is no progress. Backlogs take turns, so it is enough
     * that any piece moves.
     *
     * @param waiting the position of each piece that waits now
     */
    Duration standStill(Map<?, ?> waiting) {
        long now = clock.nanoTime();
        if (last.isEmpty() || !waiting.entrySet().containsAll(last.entrySet())) {
            movedAtNanos = now;
        }
        last = waiting;
        return Duration.ofNanos(now - movedAtNanos);
    }
}
