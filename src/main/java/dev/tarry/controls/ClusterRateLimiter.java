package dev.tarry.controls;

import dev.tarry.config.Settings;
import dev.tarry.format.Deliveries;
import dev.tarry.schedule.Backoff;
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
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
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
public final class ClusterRateLimiter implements RateLimiter, AutoCloseable {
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
    private final Thread thread = new Thread(this::run, "tarry-rate-claims");
    private final AtomicBoolean started = new AtomicBoolean();

    /** The broker's clock less {@code System.nanoTime()}, as of this engine's last claim. */
    private volatile long brokerOffsetMs = System.currentTimeMillis() - monotonicMs();

    private volatile boolean idle;
    private volatile @Nullable String failure;
    private volatile boolean closed;
    private long roundTripMs;
    private long readAtNanos;

    public ClusterRateLimiter(
            Settings settings, Installation installation, OptionalTopics topics, RouteControls controls) {
        this.settings = settings;
        this.topics = topics;
        this.controls = controls;
        topic = installation.names().rateClaims();
        thread.setDaemon(true);
    }

    @Override
    public Permits permits(Route route, Rate rate) {
        RoutePermits known = routes.get(route);
        if (known != null && known.state.rate.equals(rate)) {
            return known;
        }
        if (started.compareAndSet(false, true)) {
            thread.start();
        }
        return routes.compute(
                route,
                (key, old) -> old != null && old.state.rate.equals(rate)
                        ? old
                        : new RoutePermits(new RouteRate(route, rate, self)));
    }

    /** Why limited routes deliver nothing, or null. */
    public @Nullable String describeFailure() {
        String why = failure;
        return why == null ? null : "routes with a rate are held: cannot use " + topic + " (" + why + ")";
    }

    @Override
    public void close() {
        closed = true;
        thread.interrupt();
    }

    private void run() {
        Backoff backoff = new Backoff(100, 5_000);
        while (!closed) {
            Producer<byte[], byte[]> producer = null;
            try (SinglePartitionReader reader = new SinglePartitionReader(settings, "rate-claims", topic)) {
                topics.ensureRateClaims();
                producer = producer();
                routes.values().forEach(permits -> permits.hasReadEarlierClaims = false);
                while (!closed) {
                    step(reader, producer);
                    failure = null;
                    backoff.reset();
                }
            } catch (RuntimeException e) {
                if (failure == null && !closed) {
                    LOG.warn("Routes with a rate wait until {} can be used: {}.", topic, KafkaErrors.rootMessage(e));
                }
                failure = KafkaErrors.rootMessage(e);
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(backoff.nextMs()));
            } finally {
                if (producer != null) {
                    // The interrupt that stops this thread would make closing throw, and leave the producer open.
                    Thread.interrupted();
                    producer.close(Duration.ZERO);
                }
            }
        }
    }

    private void step(SinglePartitionReader reader, Producer<byte[], byte[]> producer) {
        routes.values()
                .removeIf(permits -> !permits.state.rate.equals(
                        controls.of(permits.state.route).rate()));
        idle = true;
        List<RoutePermits> active = routes.values().stream()
                .filter(permits -> permits.state.isActive())
                .toList();
        if (active.isEmpty()) {
            LockSupport.parkNanos(this, IDLE_NANOS);
            return;
        }
        idle = false;
        catchUp(reader);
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
        LockSupport.parkNanos(this, STEP_NANOS);
    }

    /** A route that is new here, or a long idle time, means going to the oldest claim that can still be running. */
    private void catchUp(SinglePartitionReader reader) {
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

    private Producer<byte[], byte[]> producer() {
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
                LockSupport.unpark(thread);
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
