package dev.tarry.controls;

import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Job;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OptionalTopics;
import dev.tarry.topics.writer.CreateTimeDetector;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Shares each route's rate among the engines, through the rate-claims topic: see {@link RouteRateClaims}. Its thread starts
 * when a limited route first has something due. While that topic cannot be used, such routes deliver nothing.
 */
public final class ClusterRateLimiter implements PermitSource, Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ClusterRateLimiter.class);
    private static final long STEP_NANOS = TimeUnit.MILLISECONDS.toNanos(10);
    private static final long READ_AGAIN_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Beyond a rate's own interval, how far back a claim can lie that has not ended. It also covers clock skew. */
    private static final long LOOK_BACK_MS = 30_000;

    /** An engine that waits for its turn writes this often, or it would not learn that the broker's clock has stepped. */
    private static final long MAX_SILENCE_MS = 3_000;

    private final Settings settings;
    private final String topic;
    private final OptionalTopics topics;
    private final RouteControlLookup controls;
    private final Counter createTimeRecords;
    private final String self = UUID.randomUUID().toString().substring(0, 18);
    private final Map<Route, RoutePermits> routes = new ConcurrentHashMap<>();
    private final SupervisedLoop loop;
    private final TopicFollower reader;
    private @Nullable Producer<byte[], byte[]> producer;

    /** The broker's clock less {@link MonotonicClock}, as of this engine's last claim. */
    private volatile long brokerOffsetMs = System.currentTimeMillis() - MonotonicClock.nowMs();

    private volatile boolean idle;

    private long roundTripMs;
    private long readAtNanos;
    private boolean hasWritten;
    private long writtenAtMs;
    private long furthestReadOffset = -1;
    private long lastCreateTimeOffset = -1;

    private record Written(long offset, long brokerOffsetMs) {}

    public ClusterRateLimiter(
            Settings settings,
            Installation installation,
            OptionalTopics topics,
            RouteControlLookup controls,
            Counter createTimeRecords,
            Supervisor supervisor) {
        this.settings = settings;
        this.topics = topics;
        this.controls = controls;
        this.createTimeRecords = createTimeRecords;
        topic = installation.names().rateClaims();
        reader = TopicFollower.readingUncommitted(settings, "rate-claims", topic);
        loop = supervisor.loop("tarry-rate-claims", this);
    }

    @Override
    public Permits permits(Route route, Rate rate) {
        RoutePermits known = routes.get(route);
        if (known != null && known.state.rate.equals(rate)) {
            return known;
        }
        loop.start();
        return routes.compute(
                route,
                (key, old) -> old != null && old.state.rate.equals(rate)
                        ? old
                        : new RoutePermits(new RouteRateClaims(route, rate, self)));
    }

    /** Whether only the route's rate keeps this queue's deliveries waiting, while the route delivers at that rate. */
    public boolean waitsForTurn(Route route, Object queue) {
        RoutePermits permits = routes.get(route);
        return permits != null
                && permits.state.rate.equals(controls.of(route).rate())
                && loop.lastFailure() == null
                && permits.state.waitsForTurn(queue, brokerNowMs());
    }

    /** Why limited routes deliver nothing, or null. */
    public @Nullable String describeFailure() {
        String why = loop.lastFailure();
        return why == null ? null : "routes with a rate are held: cannot use " + topic + " (" + why + ")";
    }

    @Override
    public void close() {
        loop.close();
    }

    @Override
    public long step() {
        try {
            if (producer == null) {
                if (reader.follow(topics.ensureRateClaims())) {
                    forgetOffsets();
                }
                hasWritten = false;
                producer = newProducer();
                routes.values().forEach(permits -> permits.hasReadEarlierClaims = false);
            }
            return claim(producer);
        } catch (RuntimeException e) {
            finish();
            throw e;
        }
    }

    /** Closes the clients. The next step makes new ones. */
    @Override
    public void finish() {
        Producer<byte[], byte[]> closing = producer;
        producer = null;
        reader.rewind();
        KafkaClients.closeNow(closing);
    }

    @Override
    public String consequence() {
        return "Routes with a rate wait until " + topic + " can be used";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(5);
    }

    private long claim(Producer<byte[], byte[]> producer) {
        routes.values()
                .removeIf(permits -> !permits.state.rate.equals(
                        controls.of(permits.state.route).rate()));
        idle = true;
        List<RoutePermits> active = routes.values().stream()
                .filter(permits -> permits.state.isActive())
                .toList();
        if (active.isEmpty()) {
            return IDLE_NANOS;
        }
        idle = false;
        if (!hasWrittenWithin(LOOK_BACK_MS)) {
            // Where to start reading depends on the broker's time.
            Written written = write(producer, emptyClaims(active));
            brokerOffsetMs = written.brokerOffsetMs();
            catchUp();
            readThrough(written);
        }
        catchUp();
        long startMs = MonotonicClock.nowMs();
        List<RateClaimRecord> claims = new ArrayList<>();
        for (RoutePermits permits : active) {
            RateClaimRecord claim =
                    permits.hasReadEarlierClaims ? permits.state.nextClaim(brokerNowMs(), roundTripMs) : null;
            if (claim != null) {
                claims.add(claim);
            }
        }
        if (!claims.isEmpty() || !hasWrittenWithin(MAX_SILENCE_MS)) {
            readThrough(write(producer, claims.isEmpty() ? emptyClaims(active) : claims));
            roundTripMs = (3 * roundTripMs + MonotonicClock.nowMs() - startMs) / 4;
        }
        return STEP_NANOS;
    }

    private boolean hasWrittenWithin(long ms) {
        return hasWritten && MonotonicClock.nowMs() - writtenAtMs < ms;
    }

    private static List<RateClaimRecord> emptyClaims(List<RoutePermits> active) {
        return active.stream()
                .map(permits -> RateClaimRecord.empty(permits.state.route, permits.state.rate))
                .toList();
    }

    private Written write(Producer<byte[], byte[]> producer, List<RateClaimRecord> claims) {
        List<Future<RecordMetadata>> writes = claims.stream()
                .map(claim -> producer.send(new ProducerRecord<>(topic, 0, null, claim.bytes())))
                .toList();
        RecordMetadata last = writes.stream()
                .map(KafkaErrors::await)
                .reduce((one, next) -> next)
                .orElseThrow();
        if (last.offset() < Math.max(reader.position().offsets()[0], furthestReadOffset + 1)) {
            forgetOffsets();
            throw new KafkaException("the topic was created again");
        }
        return new Written(last.offset(), last.timestamp() - MonotonicClock.nowMs());
    }

    private void readThrough(Written written) {
        reader.readTo(new long[] {written.offset() + 1}, this::read);
        if (lastCreateTimeOffset >= written.offset()) {
            // The next step sets the topic right, if Tarry may.
            throw new KafkaException(CreateTimeDetector.explain(topic));
        }
        brokerOffsetMs = written.brokerOffsetMs();
        hasWritten = true;
        writtenAtMs = MonotonicClock.nowMs();
        readAtNanos = System.nanoTime();
    }

    private void forgetOffsets() {
        furthestReadOffset = -1;
        lastCreateTimeOffset = -1;
        routes.values().forEach(permits -> permits.lastReadOffset = -1);
    }

    /** A route that is new here, or a long idle time, means going to the oldest claim that can still be running. */
    private void catchUp() {
        List<RoutePermits> known = List.copyOf(routes.values());
        long lookBackMs = LOOK_BACK_MS
                + known.stream()
                        .mapToLong(permits -> permits.state.rate.msFor(1))
                        .max()
                        .orElse(0);
        long unreadNanos = System.nanoTime() - readAtNanos;
        if (known.stream().anyMatch(permits -> !permits.hasReadEarlierClaims)
                || unreadNanos > TimeUnit.MILLISECONDS.toNanos(lookBackMs)) {
            reader.seekToTime(Math.max(0, brokerNowMs() - lookBackMs));
        } else if (unreadNanos < READ_AGAIN_NANOS) {
            return;
        }
        known.forEach(permits -> permits.readsClaims = true);
        reader.readToEnd(this::read);
        readAtNanos = System.nanoTime();
        known.forEach(permits -> permits.hasReadEarlierClaims = true);
    }

    /** A claim with its sender's timestamp counts for nothing, since it cannot be placed in the broker's time. */
    private void read(ConsumerRecord<byte[], byte[]> record) {
        furthestReadOffset = Math.max(furthestReadOffset, record.offset());
        if (!EngineClock.hasAppendTime(record)) {
            if (record.offset() > lastCreateTimeOffset) {
                lastCreateTimeOffset = record.offset();
                createTimeRecords.increment();
            }
            return;
        }
        try {
            RateClaimRecord claim = RateClaimRecord.read(record.value() == null ? new byte[0] : record.value());
            RoutePermits permits = routes.get(claim.route());
            if (permits == null
                    || !permits.readsClaims
                    || !permits.state.rate.equals(claim.rate())
                    || record.offset() <= permits.lastReadOffset) {
                return;
            }
            permits.lastReadOffset = record.offset();
            if (permits.hasReadEarlierClaims || !claim.engine().equals(self)) {
                permits.state.read(claim, record.timestamp());
            } else {
                // From before this engine last forgot the route, so its permits may have been used.
                permits.state.read(
                        new RateClaimRecord(
                                claim.route(), claim.rate(), "", claim.notBeforeMs(), claim.lengthMs(), Long.MAX_VALUE),
                        record.timestamp());
            }
        } catch (Refusal e) {
            LOG.debug("Skipping {}, which Tarry did not write", DeliveryRecords.position(record));
        }
    }

    private Producer<byte[], byte[]> newProducer() {
        Map<String, Object> config = KafkaClients.producerConfig(settings, "rate-claims");
        config.put(ProducerConfig.LINGER_MS_CONFIG, 0);
        config.put(ProducerConfig.MAX_BLOCK_MS_CONFIG, 10_000);
        config.put(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, 5_000);
        config.put(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG, 10_000);
        return KafkaClients.producer(config);
    }

    private long brokerNowMs() {
        return MonotonicClock.nowMs() + brokerOffsetMs;
    }

    private final class RoutePermits implements Permits {
        final RouteRateClaims state;

        /** For the limiter's thread alone. */
        boolean hasReadEarlierClaims;

        /** False until the reader has gone back for this route, since claims must be read in order. */
        boolean readsClaims;

        /** A claim that was read again would look like a step back of the broker's clock. */
        long lastReadOffset = -1;

        RoutePermits(RouteRateClaims state) {
            this.state = state;
        }

        @Override
        public boolean tryTake(Object queue, long dueAtMs) {
            boolean taken = state.tryTake(queue, dueAtMs, brokerNowMs());
            if (idle) {
                loop.wake();
            }
            return taken;
        }

        @Override
        public void withdraw(Object queue) {
            state.withdraw(queue);
        }

        @Override
        public void settled(long deliveries, boolean committed) {
            state.settled(deliveries, committed);
        }
    }
}
