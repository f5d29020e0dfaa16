package dev.tarry.bridge.kafka;

import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.config.Settings;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.topics.TopicNames;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerPartitionAssignor;

/** Configures and creates the bridge's two Kafka consumers, each inside a {@link PartitionReader}. */
public final class PartitionReaderFactory {
    private final Settings settings;
    private final TopicNames names;
    private final BridgeId id;
    private final Admin admin;
    private final BridgeMetrics metrics;

    public PartitionReaderFactory(
            Settings settings, TopicNames names, BridgeId id, Admin admin, BridgeMetrics metrics) {
        this.settings = settings;
        this.names = names;
        this.id = id;
        this.admin = admin;
        this.metrics = metrics;
    }

    /** For {@link RouteConsumer}: a static member of the group that all bridges share. */
    public PartitionReader inSharedGroup(Class<? extends ConsumerPartitionAssignor> assignor) {
        Map<String, Object> config = config("bridge", BridgeId.group(names));
        config.put("group.protocol", "classic");
        config.put("group.instance.id", id.instanceId());
        config.put("partition.assignment.strategy", List.of(assignor));
        // The least that brokers allow by default. A dead bridge holds its routes for this long.
        config.putIfAbsent("session.timeout.ms", 6000);
        // Other bridges hear of a new subscription by their heartbeat, and its first delivery waits for them.
        config.put("heartbeat.interval.ms", 250);
        return reader(config);
    }

    /** For {@link ConnectionRouteConsumer}: it commits in a group that only this incarnation uses. */
    public PartitionReader inOwnGroup() {
        return reader(config("bridge-connections", BridgeId.ownGroup(names, id.incarnation())));
    }

    private Map<String, Object> config(String role, String group) {
        Map<String, Object> config = KafkaClients.consumerConfig(settings, role);
        config.put("group.id", group);
        config.put("auto.offset.reset", "none");
        // A partition that is assigned or resumed has to wait for the fetch that is under way.
        config.put("fetch.max.wait.ms", 50);
        config.put("fetch.max.bytes", 4 << 20);
        config.put("max.partition.fetch.bytes", 256 << 10);
        // Only its size in bytes ends a poll.
        config.put("max.poll.records", 100_000);
        config.put("retry.backoff.ms", 10);
        config.put("retry.backoff.max.ms", 200);
        config.putIfAbsent("metadata.max.age.ms", 30_000);
        return config;
    }

    private PartitionReader reader(Map<String, Object> config) {
        return new PartitionReader(
                () -> new BoundedConsumer(
                        config, KafkaClients.pollBytes(), settings.limits().recordBytes()),
                new TopicWatcher(admin),
                metrics);
    }
}
