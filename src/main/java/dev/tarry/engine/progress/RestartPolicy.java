package dev.tarry.engine.progress;

import dev.tarry.loop.LoopClock;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides what to do about a stall. One with an outside cause is only reported. For any other, Kafka Streams is restarted
 * within the process, twice, and after that only a restart of the process is left. One thread tells it, and any may ask.
 */
public final class RestartPolicy {
    private static final Logger LOG = LoggerFactory.getLogger(RestartPolicy.class);

    /** Longer than a rebalance waits for a member that has stopped polling. */
    private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(75);

    /** A stall that comes back sooner than this after a restart is the same one. */
    private static final long MENDED_AFTER_NANOS = TimeUnit.MINUTES.toNanos(1);

    private static final int MAX_RESTARTS = 2;

    private final LoopClock clock;
    private final Supplier<@Nullable String> kafkaFault;
    private long stalledAtNanos;
    private long patientSinceNanos;
    private boolean logged;
    private @Nullable String lastKafkaFault;
    private volatile @Nullable String description;
    private volatile int restartsWanted;

    /** @param kafkaFault asks Kafka with a new client, and says why that cannot use it either; null if it can */
    public RestartPolicy(LoopClock clock, Supplier<@Nullable String> kafkaFault) {
        this.clock = clock;
        this.kafkaFault = kafkaFault;
        stalledAtNanos = clock.nanoTime();
    }

    /** Takes the result of one look, and returns whether to restart Kafka Streams now. */
    public boolean shouldRestart(@Nullable Stall stall) {
        long now = clock.nanoTime();
        if (stall == null) {
            recovered(now);
            return false;
        }
        if (description == null || stall.outsideCause() != null) {
            patientSinceNanos = now;
        }
        stalledAtNanos = now;
        boolean restart = false;
        if (stall.outsideCause() != null) {
            restartsWanted = 0;
            lastKafkaFault = null;
        } else if (now - patientSinceNanos >= PATIENCE_NANOS) {
            patientSinceNanos = now;
            // A fault of Kafka's may have ended a moment ago, so a restart takes two good answers in a row.
            boolean faultBefore = lastKafkaFault != null;
            lastKafkaFault = kafkaFault.get();
            restart = lastKafkaFault == null && !faultBefore;
            restartsWanted = restart ? Math.min(MAX_RESTARTS + 1, restartsWanted + 1) : 0;
        }
        description = stall.describe() + (lastKafkaFault == null ? "" : "; " + lastKafkaFault);
        if (!logged) {
            logged = true;
            LOG.warn("This engine is not ready: {}.", description);
        }
        return restart;
    }

    /** Why the engine is not ready, or null if nothing is stalled. */
    public @Nullable String describeStall() {
        return description;
    }

    /** Whether the stall has outlasted the restarts within the process. */
    public boolean needsProcessRestart() {
        return description != null && restartsWanted > MAX_RESTARTS;
    }

    private void recovered(long now) {
        description = null;
        lastKafkaFault = null;
        if (logged) {
            logged = false;
            LOG.info("This engine is no longer stalled.");
        }
        if (now - stalledAtNanos >= MENDED_AFTER_NANOS) {
            restartsWanted = 0;
        }
    }
}
