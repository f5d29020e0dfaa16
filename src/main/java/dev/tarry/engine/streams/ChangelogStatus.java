package dev.tarry.engine.streams;

import static org.apache.kafka.common.config.TopicConfig.DELETE_RETENTION_MS_CONFIG;

import dev.tarry.config.Settings;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.Retention;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.setup.DescribedTopicConfig;
import dev.tarry.topics.setup.Installation;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthorizationException;
import org.jspecify.annotations.Nullable;

/**
 * Follows the changelog's {@code delete.retention.ms} and end offsets: closely while a store is being restored or kept
 * as a standby, and now and then otherwise. From that and the broker's settings it works out the keep-alive interval.
 */
final class ChangelogStatus implements AutoCloseable {
    private static final long BUSY_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(30);
    private static final long RECENT_NANOS = TimeUnit.SECONDS.toNanos(3);
    private static final long MIN_KEEP_ALIVE_MS = 500;
    private static final long MAX_KEEP_ALIVE_MS = TimeUnit.MINUTES.toMillis(10);
    private static final long DEFAULT_ID_EXPIRATION_MS = TimeUnit.DAYS.toMillis(7);

    private final HedgedAdmin admin;
    private final ConfigResource changelog;
    private final Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
    private final SupervisedLoop loop;
    private boolean brokerAsked;
    private volatile long idExpirationMs = DEFAULT_ID_EXPIRATION_MS;
    private volatile long tombstoneRetentionMs;
    private volatile long readAtNanos = System.nanoTime();
    private volatile long wantedAtNanos = readAtNanos - RECENT_NANOS;
    private volatile @Nullable Ends ends;

    /** @param askedAtMs by the system clock. Everything written before then lies below these offsets */
    record Ends(long askedAtMs, Map<TopicPartition, Long> offsets) {}

    ChangelogStatus(Settings settings, Installation installation, Supervisor supervisor) {
        loop = supervisor.loop("tarry-changelog-status", this::step);
        admin = new HedgedAdmin(settings, "changelog-status");
        changelog = new ConfigResource(
                ConfigResource.Type.TOPIC, installation.names().changelog());
        tombstoneRetentionMs =
                Retention.parseMs(installation.changelogConfig().getOrDefault(DELETE_RETENTION_MS_CONFIG, "86400000"));
        KafkaClients.partitionsOf(changelog.name(), installation.partitions())
                .forEach(partition -> latest.put(partition, OffsetSpec.latest()));
    }

    void start() {
        loop.start();
    }

    /** Asking keeps them fresh. Null until Kafka has answered. */
    @Nullable
    Ends ends() {
        noteWanted();
        return ends;
    }

    boolean isRecent() {
        noteWanted();
        return System.nanoTime() - readAtNanos < RECENT_NANOS;
    }

    long tombstoneRetentionMs() {
        return tombstoneRetentionMs;
    }

    /** Short enough to keep the transactional id, and to keep an idle task's store counting as up to date. */
    long keepAliveMs() {
        long wantedMs = Math.min(idExpirationMs / 3, tombstoneRetentionMs / 8);
        return Math.max(MIN_KEEP_ALIVE_MS, Math.min(MAX_KEEP_ALIVE_MS, wantedMs));
    }

    @Override
    public void close() {
        loop.close();
        admin.close();
    }

    private void noteWanted() {
        boolean wasWanted = isWanted();
        wantedAtNanos = System.nanoTime();
        if (!wasWanted) {
            loop.wake();
        }
    }

    private boolean isWanted() {
        return System.nanoTime() - wantedAtNanos < RECENT_NANOS;
    }

    private long step() {
        refresh();
        return isWanted() ? BUSY_NANOS : IDLE_NANOS;
    }

    private void refresh() {
        tombstoneRetentionMs = setting(changelog, DELETE_RETENTION_MS_CONFIG, tombstoneRetentionMs);
        readAtNanos = System.nanoTime();
        if (isWanted()) {
            long askedAtMs = System.currentTimeMillis();
            Map<TopicPartition, Long> offsets = new HashMap<>();
            admin.call(
                            "list the changelog's end offsets",
                            client -> client.listOffsets(latest).all())
                    .forEach((partition, info) -> offsets.put(partition, info.offset()));
            ends = new Ends(askedAtMs, offsets);
        }
        if (!brokerAsked) {
            Node broker = admin.call(
                            "describe the cluster",
                            client -> client.describeCluster().nodes())
                    .iterator()
                    .next();
            ConfigResource resource = new ConfigResource(ConfigResource.Type.BROKER, broker.idString());
            brokerAsked = true;
            idExpirationMs = setting(resource, "transactional.id.expiration.ms", idExpirationMs);
        }
    }

    /** @param fallback for a setting that the broker does not show, or that Tarry may not read */
    private long setting(ConfigResource resource, String key, long fallback) {
        try {
            return DescribedTopicConfig.read(admin, "read " + key, resource).retentionMs(key, fallback);
        } catch (AuthorizationException e) {
            return fallback;
        }
    }
}
