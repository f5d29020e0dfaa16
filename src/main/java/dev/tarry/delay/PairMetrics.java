package dev.tarry.delay;

import dev.tarry.config.DelayPair;
import dev.tarry.loop.LogRateLimiter;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** One pair's metrics on this engine, for the partitions that it owns. Their names are a promise to users. */
final class PairMetrics implements AutoCloseable {
    final Counter lostRecords;
    final Counter skippedRecords;
    final Counter failures;
    final Counter oldTimestamps;
    final LogRateLimiter oldTimestampLog = new LogRateLimiter(Duration.ofMinutes(1));

    private final MeterRegistry registry;
    private final Counter records;
    private final Timer lateness;
    private final List<Gauge> gauges;

    private volatile long backlog;
    private volatile long nextDueAtMs = Long.MAX_VALUE;
    private volatile @Nullable String failure;

    PairMetrics(MeterRegistry registry, DelayPair pair) {
        this.registry = registry;
        Tags tags = Tags.of("source", pair.source(), "target", pair.target());
        records = counter("tarry.delay.records", "Records committed to the target", tags);
        lostRecords = counter(
                "tarry.delay.lost.records", "Source offsets that retention removed before they were delivered", tags);
        skippedRecords = counter(
                "tarry.delay.skipped.records",
                "Source offsets that were already due when the pair started with no offsets",
                tags);
        failures =
                counter("tarry.delay.failures", "Times that the pair failed, and started again from its offsets", tags);
        oldTimestamps = counter(
                "tarry.delay.old.timestamps", "Records whose timestamps made them due before they were written", tags);
        lateness = Timer.builder("tarry.delay.lateness")
                .description("From the due time of a transaction's oldest record to its commit")
                .tags(tags)
                .serviceLevelObjectives(LongStream.of(10, 25, 50, 100, 250, 1_000, 5_000, 60_000)
                        .mapToObj(Duration::ofMillis)
                        .toArray(Duration[]::new))
                .register(registry);
        gauges = List.of(
                gauge("tarry.delay.backlog", "Source offsets that are not yet delivered", tags, () -> backlog),
                gauge(
                        "tarry.delay.overdue.seconds",
                        "How long the oldest undelivered record has been due",
                        tags,
                        () -> overdueMs() / 1e3),
                gauge(
                        "tarry.delay.available",
                        "0 while the pair keeps failing on this engine",
                        tags,
                        () -> failure == null ? 1 : 0));
    }

    void delivered(int count, long latenessMs) {
        records.increment(count);
        lateness.record(Math.max(0, latenessMs), TimeUnit.MILLISECONDS);
        failure = null;
    }

    void setBacklog(long offsets) {
        backlog = offsets;
    }

    void setNextDueAtMs(long epochMs) {
        nextDueAtMs = epochMs;
    }

    void setFailure(@Nullable String reason) {
        failure = reason;
    }

    /** Why the pair last failed here, or null if it has worked since. */
    @Nullable
    String failure() {
        return failure;
    }

    long overdueMs() {
        return Math.max(0, System.currentTimeMillis() - nextDueAtMs);
    }

    /** Gauges go, so that an engine started later on this registry can have their names. */
    @Override
    public void close() {
        gauges.forEach(registry::remove);
    }

    private Counter counter(String name, String description, Tags tags) {
        return Counter.builder(name).description(description).tags(tags).register(registry);
    }

    private Gauge gauge(String name, String description, Tags tags, Supplier<Number> value) {
        return Gauge.builder(name, value).description(description).tags(tags).register(registry);
    }
}
