package dev.tarry.controls;

import dev.tarry.config.Settings;
import dev.tarry.format.Deliveries;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaClients;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.OptionalTopics;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Shares each route's rate among the engines, through the rate-claims topic: see {@link RouteRate}. Its thread starts
 * when a limited route first has something due. While that topic cannot be used, such routes deliver nothing.
 */
public final class ClusterRateLimiter implements RateLimiter, Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ClusterRateLimiter.class);
    private static final long STEP_NANOS = TimeUnit.MILLISECONDS.toNanos(10);
    private static final long READ_AGAIN_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Beyond a rate's own interval, how far back a claim can lie that has not ended. It also covers clock skew. */
    private static final long LOOK_BACK_MS = 30_000;

    private final Settings settings;
    private final String topic;
    private final OptionalTopics topics;
    private final RouteControls controls;
    private final String self = UUID.randomUUID().toString().substring(0, 18);
    private final Map<Route, RoutePermits> routes = new ConcurrentHashMap<>();
    private final SupervisedLoop loop;
    private final SinglePartitionReader reader;
    private @Nullable Producer<byte[], byte[]> producer;

    /** The broker's clock less {@code System.nanoTime()}, as of this engine's last claim. */
    private volatile long brokerOffsetMs = System.currentTimeMillis() - monotonicMs();

    private volatile boolean idle;

    private long roundTripMs;
    private long readAtNanos;

    public ClusterRateLimiter(
            Settings settings,
            Installation installation,
            OptionalTopics topics,
            RouteControls controls,
            Supervisor supervisor) {
        this.settings = settings;
        this.topics = topics;
        this.controls = controls;
        topic = installation.names().rateClaims();
        reader = new SinglePartitionReader(settings, "rate-claims", topic);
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
                        : new RoutePermits(new RouteRate(route, rate, self)));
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
                topics.ensureRateClaims();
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
        if (closing != null) {
            Thread.interrupted();
            closing.close(Duration.ZERO);
        }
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
        catchUp();
        long startMs = monotonicMs();
        List<Future<RecordMetadata>> writes = new ArrayList<>();
        for (RoutePermits permits : active) {
            RateClaim claim = permits.hasReadEarlierClaims ? permits.state.nextClaim(brokerNowMs(), roundTripMs) : null;
            if (claim != null) {
                writes.add(producer.send(new ProducerRecord<>(topic, 0, null, claim.bytes())));
            }
        }
        if (!writes.isEmpty()) {
            RecordMetadata last = writes.stream()
                    .map(KafkaErrors::await)
                    .reduce((one, next) -> next)
                    .orElseThrow();
            brokerOffsetMs = last.timestamp() - monotonicMs();
            if (last.offset() < reader.position()) {
                throw new KafkaException("the topic was created again");
            }
            reader.readTo(last.offset() + 1, this::read);
            readAtNanos = System.nanoTime();
            roundTripMs = (3 * roundTripMs + monotonicMs() - startMs) / 4;
        }
        return STEP_NANOS;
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
        reader.readToEnd(this::read);
        readAtNanos = System.nanoTime();
        known.forEach(permits -> permits.hasReadEarlierClaims = true);
    }

    /** Reading a claim twice is harmless: the second time it loses to itself. */
    private void read(ConsumerRecord<byte[], byte[]> record) {
        try {
            RateClaim claim = RateClaim.read(record.value() == null ? new byte[0] : record.value());
            RoutePermits permits = routes.get(claim.route());
            if (permits != null
                    && permits.state.rate.equals(claim.rate())
                    && (permits.hasReadEarlierClaims || !claim.engine().equals(self))) {
                permits.state.read(claim, record.timestamp());
            } else if (permits != null && permits.state.rate.equals(claim.rate())) {
                // From before this engine last forgot the route, so its permits may have been used.
                permits.state.read(
                        new RateClaim(
                                claim.route(), claim.rate(), "", claim.notBeforeMs(), claim.lengthMs(), Long.MAX_VALUE),
                        record.timestamp());
            }
        } catch (Refusal e) {
            LOG.debug("Skipping {}, which Tarry did not write", Deliveries.position(record));
        }
    }

    private Producer<byte[], byte[]> newProducer() {
        Map<String, Object> config = KafkaClients.producerConfig(settings, "rate-claims");
        config.put(ProducerConfig.LINGER_MS_CONFIG, 0);
        config.put(ProducerConfig.MAX_BLOCK_MS_CONFIG, 10_000);
        config.put(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, 5_000);
        config.put(ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG, 10_000);
        return new KafkaProducer<>(config);
    }

    private long brokerNowMs() {
        return monotonicMs() + brokerOffsetMs;
    }

    private static long monotonicMs() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
    }

    private final class RoutePermits implements Permits {
        final RouteRate state;

        /** For the limiter's thread alone. */
        boolean hasReadEarlierClaims;

        RoutePermits(RouteRate state) {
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
        public void settled(long deliveries) {
            state.settled(deliveries);
        }
    }
}
