package dev.tarry.engine.catchup;

import dev.tarry.loop.LogRateLimiter;
import java.time.Duration;
import java.util.Comparator;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Says why firing is held back and for which partitions, for the health check and the log. */
final class InputLagExplanation {
    private static final Logger LOG = LoggerFactory.getLogger(InputLagExplanation.class);
    private static final long WORTH_MENTIONING_MS = 2_000;
    private static final int MAX_NAMED = 6;

    private final LogRateLimiter logLimit = new LogRateLimiter(Duration.ofSeconds(30));
    private volatile boolean holdLogged;

    /**
     * @param awaited the partitions with the oldest unapplied records
     * @param unanswered the partitions whose end offsets Kafka does not give
     */
    static @Nullable String describe(
            long lagMs,
            long heldMs,
            Set<TopicPartition> awaited,
            Set<TopicPartition> unanswered,
            LookAhead.State lookAhead) {
        if (lagMs < WORTH_MENTIONING_MS && heldMs < WORTH_MENTIONING_MS) {
            return null;
        }
        String lag = "input is " + lagMs / 1_000 + " s behind" + (awaited.isEmpty() ? "" : " on " + names(awaited));
        if (heldMs < CatchUpMonitor.WINDOW_MS) {
            return lag + "; new schedules there wait that long, and pending ones are not held";
        }
        String why = !unanswered.isEmpty()
                ? "Kafka does not give the end offset of " + names(unanswered) + ", where a cancel may be"
                : switch (lookAhead) {
                    case CURRENT -> "an unapplied command changes a due schedule, or adds an earlier one to its route";
                    case FULL ->
                        "the unapplied input may hold a cancel, and is too large to index in a quarter of the heap";
                    case BEHIND, OFF -> "the unapplied input may hold a cancel, and has not been scanned yet";
                };
        return lag + "; firing is held for up to " + heldMs / 1_000 + " s because " + why;
    }

    boolean isHoldLogged() {
        return holdLogged;
    }

    synchronized void logIfHeld(long heldMs, Supplier<@Nullable String> description) {
        if (heldMs >= WORTH_MENTIONING_MS && logLimit.allows()) {
            holdLogged = true;
            LOG.warn("Deliveries are late: {}.", description.get());
        } else if (heldMs == 0 && holdLogged) {
            holdLogged = false;
            LOG.info("Firing is no longer held back by unapplied input.");
        }
    }

    private static String names(Set<TopicPartition> partitions) {
        String first = partitions.stream()
                .sorted(Comparator.comparing(TopicPartition::topic).thenComparingInt(TopicPartition::partition))
                .limit(MAX_NAMED)
                .map(TopicPartition::toString)
                .collect(Collectors.joining(", "));
        return partitions.size() > MAX_NAMED ? first + " and " + (partitions.size() - MAX_NAMED) + " more" : first;
    }
}
