package dev.tarry.clock;

import dev.tarry.loop.LogRateLimiter;
import dev.tarry.topics.writer.CreateTimeDetector;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reports the topics that need {@code LogAppendTime} and whose last record had its sender's timestamp. For any thread. */
public final class SenderTimestamps {
    private static final Logger LOG = LoggerFactory.getLogger(SenderTimestamps.class);

    private final Counter records;
    private final Set<String> topics = ConcurrentHashMap.newKeySet();
    private final LogRateLimiter logLimit = new LogRateLimiter(Duration.ofMinutes(1));

    public SenderTimestamps(Counter records) {
        this.records = records;
    }

    /** Told of records that have been read from this topic with their senders' timestamps. */
    public void sawCreateTime(String topic, int count) {
        records.increment(count);
        topics.add(topic);
        if (logLimit.allows()) {
            LOG.warn(
                    "Records have no append time, so their delays count from when they are read: {}.",
                    CreateTimeDetector.explain(topic));
        }
    }

    public void sawAppendTime(String topic) {
        if (!topics.isEmpty() && topics.remove(topic)) {
            LOG.info("The records of {} have append times again.", topic);
        }
    }

    /** Null unless the last record that was read from some topic had no append time. */
    public @Nullable String describe() {
        return topics.stream()
                .min(String::compareTo)
                .map(topic -> "delays count from when a record is read, because the last one had no append time: "
                        + CreateTimeDetector.explain(topic))
                .orElse(null);
    }
}
