package dev.tarry.controls;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.format.Deliveries;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaClients;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.OptionalTopics;
import dev.tarry.topics.RouteTopics;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.errors.RetriableException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the controls topic on a thread of its own. It asks for the topic's end four times a second, where a waiting
 * fetch would be cheaper, because only an answer shows that nothing has been written.
 *
 * <p>If the topic is deleted, it is created again and this engine writes back what it knew.
 */
public final class ControlsReader implements RouteControls, Job, AutoCloseable {
    /** The API refuses controls for more routes than this. */
    public static final int MAX_ROUTES = 20_000;

    private static final Logger LOG = LoggerFactory.getLogger(ControlsReader.class);

    /** A schedule that falls due this long after a pause was written never fires. */
    private static final long WINDOW_MS = 1_000;

    private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long RETRY_OFF_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final Duration FIRST_READ = Duration.ofSeconds(10);

    private final Settings settings;
    private final String topic;
    private final OptionalTopics topics;
    private final EventsTopicKeeper events;
    private final long defaultHistoryMs;
    private final long maxHoldMs;
    private final SupervisedLoop loop;
    private final SinglePartitionReader reader;
    private @Nullable Uuid readTopicId;
    private volatile Map<Route, RouteControl> controls = Map.of();
    private volatile long version;
    private volatile @Nullable Long readAtNanos;

    /** Why there is no controls topic that Tarry may see, or null. */
    private volatile @Nullable String offReason;

    private volatile String lastFailure = "Kafka has not answered";
    private volatile boolean closed;

    public ControlsReader(
            Settings settings,
            Installation installation,
            OptionalTopics topics,
            RouteTopics routes,
            Supervisor supervisor) {
        this.settings = settings;
        this.topics = topics;
        topic = installation.names().controls();
        events = new EventsTopicKeeper(topics, routes, supervisor);
        reader = new SinglePartitionReader(settings, "controls", topic);
        loop = supervisor.loop("tarry-controls", this);
        defaultHistoryMs =
                settings.get(Keys.HISTORY_RETENTION).map(Duration::toMillis).orElse(0L);
        maxHoldMs = settings.get(Keys.CATCHUP_MAX).toMillis();
    }

    /** Waits some seconds for the first reading, so that the first commands' events are not missed. */
    public void start() {
        loop.start();
        awaitCurrent(FIRST_READ);
    }

    /** Returns whether, within this time, everything that was written before the call has been read. */
    public boolean awaitCurrent(Duration limit) {
        long startNanos = System.nanoTime();
        loop.wake();
        for (Long at = readAtNanos; at == null || at - startNanos < 0; at = readAtNanos) {
            if (System.nanoTime() - startNanos > limit.toNanos()
                    || Thread.currentThread().isInterrupted()) {
                return false;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(2));
        }
        return true;
    }

    @Override
    public RouteControl of(Route route) {
        Map<Route, RouteControl> all = controls;
        return all.isEmpty() ? RouteControl.NONE : all.getOrDefault(route, RouteControl.NONE);
    }

    /** Every route that has a control. */
    public Map<Route, RouteControl> all() {
        return controls;
    }

    @Override
    public long historyMs(Route route) {
        Long own = of(route).historyMs();
        return own != null ? own : defaultHistoryMs == 0 || route.isConnection() ? 0 : defaultHistoryMs;
    }

    /** The longest history of any route, if that one route had this control. */
    public long longestHistoryMsWith(Route route, RouteControl control) {
        Map<Route, RouteControl> changed = new HashMap<>(controls);
        changed.put(route, control);
        return longestHistoryMs(changed);
    }

    /** 0 if no route has a history. */
    public long longestHistoryMs() {
        return longestHistoryMs(controls);
    }

    @Override
    public long version() {
        return version;
    }

    @Override
    public long holdBackMs() {
        Long at = readAtNanos;
        if (at == null) {
            return Long.MAX_VALUE;
        }
        long heldMs = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - at) - WINDOW_MS;
        return offReason != null || heldMs > maxHoldMs ? 0 : Math.max(0, heldMs);
    }

    /** Whether the controls have been read at least once. */
    public boolean isKnown() {
        return readAtNanos != null;
    }

    /** Why firing waits for the controls, or null if it does not. */
    public @Nullable String describeHold() {
        return holdBackMs() < WINDOW_MS
                ? null
                : "firing is held, because a route may have been paused: cannot read " + topic + " (" + lastFailure
                        + ")";
    }

    @Override
    public void close() {
        closed = true;
        loop.close();
        events.close();
    }

    private long longestHistoryMs(Map<Route, RouteControl> all) {
        return all.values().stream()
                .mapToLong(control -> Objects.requireNonNullElse(control.historyMs(), 0L))
                .reduce(defaultHistoryMs, Math::max);
    }

    @Override
    public long step() {
        long startNanos = System.nanoTime();
        try {
            readTopicId = refresh(reader, readTopicId);
            readAtNanos = startNanos;
        } catch (RuntimeException e) {
            noteFailure(e, startNanos);
        }
        return offReason != null ? RETRY_OFF_NANOS : PERIOD_NANOS;
    }

    @Override
    public void finish() {
        reader.close();
    }

    /** Returns the id of the topic that it has read. */
    private Uuid refresh(SinglePartitionReader reader, @Nullable Uuid knownId) {
        if (knownId != null && offReason == null && reader.isSurelyAtEnd()) {
            return knownId;
        }
        Uuid topicId = topics.ensureControls();
        offReason = null;
        Map<Route, RouteControl> read = new HashMap<>(controls);
        Set<String> keys = new HashSet<>();
        boolean fromStart = !topicId.equals(knownId);
        if (fromStart) {
            reader.rewind();
        }
        try {
            reader.readToEnd(record -> apply(record, read, keys));
            if (fromStart && knownId != null) {
                writeBack(read, keys);
            }
            // Before the tasks see a history, so that their first events have a topic to go to.
            events.keepFor(longestHistoryMs(read));
        } finally {
            controls = Map.copyOf(read);
            long next = version + 1; // Only this thread writes it.
            version = next;
        }
        return topicId;
    }

    private void apply(ConsumerRecord<byte[], byte[]> record, Map<Route, RouteControl> into, Set<String> keys) {
        try {
            ControlRecord control = ControlRecord.read(record.key(), record.value());
            if (control != null && (into.size() < 2 * MAX_ROUTES || into.containsKey(control.route()))) {
                RouteControl changed =
                        into.getOrDefault(control.route(), RouteControl.NONE).with(control.field(), control.value());
                into.compute(control.route(), (route, old) -> changed.equals(RouteControl.NONE) ? null : changed);
                if (keys.size() < 8 * MAX_ROUTES) {
                    keys.add(new String(record.key(), UTF_8));
                }
            }
        } catch (IllegalArgumentException e) {
            LOG.warn("Skipping {}, which Tarry did not write.", Deliveries.position(record));
        }
    }

    private void writeBack(Map<Route, RouteControl> known, Set<String> alreadyThere) {
        LOG.warn(
                "The topic {} was deleted and created again. Writing back the controls of {} routes.",
                topic,
                known.size());
        try (Producer<byte[], byte[]> producer =
                new KafkaProducer<>(KafkaClients.producerConfig(settings, "controls"))) {
            List<Future<RecordMetadata>> writes = new ArrayList<>();
            known.forEach((route, control) -> {
                for (RouteControl.Field field : RouteControl.Field.values()) {
                    ControlRecord record = new ControlRecord(route, field, control.valueOf(field));
                    if (record.value() != null && !alreadyThere.contains(new String(record.keyBytes(), UTF_8))) {
                        writes.add(
                                producer.send(new ProducerRecord<>(topic, 0, record.keyBytes(), record.valueBytes())));
                    }
                }
            });
            writes.forEach(KafkaErrors::await);
        }
    }

    private void noteFailure(RuntimeException error, long startNanos) {
        String message = KafkaErrors.rootMessage(error);
        boolean isOff = error instanceof Refusal refusal && refusal.code() == ErrorCode.FORBIDDEN;
        if (!closed && !message.equals(lastFailure) && !(error instanceof RetriableException)) {
            LOG.warn(
                    isOff
                            ? "Routes cannot be paused, limited or given their own history: {}."
                            : "Cannot read the routes' controls: {}.",
                    message);
        }
        lastFailure = message;
        if (isOff) {
            events.keepFor(longestHistoryMs());
            offReason = message;
            readAtNanos = startNanos;
        }
    }
}
