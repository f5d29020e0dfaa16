package dev.tarry.history;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.controls.ControlsReader;
import dev.tarry.error.Refusal;
import dev.tarry.format.HistoryEvent;
import dev.tarry.format.LaterFormatException;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Job;
import dev.tarry.loop.ResourceShortage;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.OptionalTopics;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksDBException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the whole events topic into a {@link HistoryStore}, on a thread of its own. Each engine with an HTTP API has one,
 * so any of them answers alone, and a failover rebuilds nothing. It does nothing until a route has a history.
 */
public final class HistoryIndex implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(HistoryIndex.class);
    private static final int MAX_EVENT_BYTES = 2_048;
    private static final long POLL_BYTES = 16L << 20;
    private static final Duration POLL = Duration.ofMillis(100);
    private static final long LOOK_AGAIN_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final long CHECK_TOPIC_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final long CURRENT_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long MAX_WAIT_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final Settings settings;
    private final String topic;
    private final ControlsReader controls;
    private final OptionalTopics topics;
    private final ClockSkewGate clock;
    private final Path folder;
    private final TopicFollower follower;
    private final SupervisedLoop loop;
    private volatile @Nullable HistoryStore store;

    /** For each partition, when it had last been read to its end. */
    private volatile AtomicLongArray readAtNanos = new AtomicLongArray(0);

    private volatile boolean closed;

    public HistoryIndex(
            Settings settings,
            Installation installation,
            ControlsReader controls,
            OptionalTopics topics,
            ClockSkewGate clock,
            Supervisor supervisor) {
        this.settings = settings;
        this.controls = controls;
        this.topics = topics;
        this.clock = clock;
        topic = installation.names().events();
        folder = settings.get(SettingKeys.DATA_DIR).resolve("history");
        follower = new TopicFollower(topic, this::consumer);
        loop = supervisor.loop("tarry-history", this);
    }

    public void start() {
        loop.start();
    }

    /** Waits briefly, and returns whether this id's events are indexed up to a second ago. */
    public boolean awaitCurrent(ByteString id) {
        long startNanos = System.nanoTime();
        while (true) {
            AtomicLongArray at = readAtNanos;
            if (at.length() > 0 && startNanos - at.get(TopicNames.home(id, at.length())) < CURRENT_NANOS) {
                return true;
            } else if (System.nanoTime() - startNanos > MAX_WAIT_NANOS || closed) {
                return false;
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(10));
        }
    }

    /** The JSON of the latest events, oldest first. Some may be past their retention. */
    public List<byte[]> latest(ByteString id, Route route, int most) {
        HistoryStore current = store;
        return current == null ? List.of() : current.latest(id, route, most);
    }

    /** The time by which events expire. */
    public long nowMs() {
        return clock.nowMs();
    }

    /** Up to {@code most} of the wanted routes on which this id has events. */
    public Set<Route> routesOf(ByteString id, Predicate<Route> wanted, int most) {
        HistoryStore current = store;
        return current == null ? Set.of() : current.routesOf(id, wanted, most);
    }

    @Override
    public void close() {
        closed = true;
        loop.close();
    }

    @Override
    public long step() throws RocksDBException, IOException {
        try {
            TopicDescription description = controls.longestHistoryMs() == 0 ? null : topics.describe(topic);
            if (description != null) {
                follow(description);
            } else if (controls.isKnown() && controls.longestHistoryMs() == 0) {
                deleteFolder();
            }
            return LOOK_AGAIN_NANOS;
        } catch (RocksDBException | LaterFormatException e) {
            if (ResourceShortage.causing(e) == null) {
                deleteFolder();
            }
            throw e;
        }
    }

    @Override
    public String consequence() {
        return "History is not being indexed";
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(10);
    }

    /** Returns when no route has a history any more, or the topic is no longer this one. */
    private void follow(TopicDescription description) throws RocksDBException, IOException {
        try (HistoryStore opened = new HistoryStore(folder)) {
            if (follower.followAll(description, opened.position())) {
                opened.dropExpired(Long.MAX_VALUE);
            }
            long[] longAgo = new long[description.partitions().size()];
            Arrays.fill(longAgo, System.nanoTime() - 2 * CURRENT_NANOS);
            store = opened;
            readAtNanos = new AtomicLongArray(longAgo);
            do {
                long endNanos = System.nanoTime() + CHECK_TOPIC_NANOS;
                while (loop.keepGoing() && System.nanoTime() - endNanos < 0) {
                    index(opened);
                }
            } while (!closed
                    && controls.longestHistoryMs() > 0
                    && follower.position().isIn(topics.describe(topic)));
        } finally {
            store = null;
            readAtNanos = new AtomicLongArray(0);
            follower.close();
        }
    }

    private void index(HistoryStore into) throws RocksDBException {
        ConsumerRecords<byte[], byte[]> records = follower.poll(POLL);
        long nowMs = clock.nowMs();
        // An event that is dropped or passed over is never indexed again, so none expires by a suspect clock.
        long expiredMs = clock.isHolding() ? Long.MIN_VALUE : nowMs;
        List<HistoryStore.Event> events = new ArrayList<>(records.count());
        boolean controlsAreCurrent = false;
        for (ConsumerRecord<byte[], byte[]> record : records) {
            Route route = routeOf(record);
            if (route != null
                    && controls.historyMs(route) == 0
                    && !controlsAreCurrent
                    && nowMs - record.timestamp() < 60_000) {
                // The engine that wrote it may have heard of the route's history before this one.
                controlsAreCurrent = true;
                controls.awaitCurrent(Duration.ofSeconds(10));
            }
            long retentionMs = route == null ? 0 : controls.historyMs(route);
            if (route != null && retentionMs > 0 && record.timestamp() + retentionMs > expiredMs) {
                events.add(new HistoryStore.Event(
                        ByteString.wrap(record.key()),
                        route.key().getBytes(UTF_8),
                        record.offset(),
                        record.timestamp() + retentionMs,
                        retentionMs,
                        record.value()));
            }
        }
        if (!records.isEmpty()) {
            into.write(events, follower.position());
        }
        into.dropExpired(expiredMs);
        long nanos = System.nanoTime();
        follower.partitionsWithoutLag().forEach(partition -> readAtNanos.set(partition, nanos));
    }

    /** Null for a record that Tarry did not write. */
    private static @Nullable Route routeOf(ConsumerRecord<byte[], byte[]> record) {
        var header = record.headers().lastHeader(HistoryEvent.ROUTE_HEADER);
        if (header == null
                || header.value() == null
                || record.key() == null
                || record.key().length > Command.MAX_ID_BYTES
                || record.value() == null
                || record.value().length > MAX_EVENT_BYTES) {
            return null;
        }
        try {
            return new Route(new String(header.value(), UTF_8));
        } catch (Refusal e) {
            return null;
        }
    }

    private BoundedConsumer consumer() {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "history");
        config.put(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 5_000);
        config.put(ConsumerConfig.FETCH_MAX_BYTES_CONFIG, 8 << 20);
        // Few large fetches, since a look-up may trail by a second.
        config.put(ConsumerConfig.FETCH_MIN_BYTES_CONFIG, 256 << 10);
        config.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 200);
        return new BoundedConsumer(config, POLL_BYTES, MAX_EVENT_BYTES);
    }

    private void deleteFolder() {
        try {
            if (Files.exists(folder)) {
                Utils.delete(folder.toFile());
            }
        } catch (IOException e) {
            LOG.debug("Cannot delete {}", folder, e);
        }
    }
}
