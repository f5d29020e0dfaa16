package dev.tarry.engine.progress;

import static dev.tarry.kafka.KafkaErrors.await;

import dev.tarry.config.Settings;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.ResourceShortage;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.FenceProducersOptions;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.UnsupportedVersionException;
import org.jspecify.annotations.Nullable;

/** Asks Kafka with a new client, as a restarted engine would, to tell a fault of the cluster from one of this process. */
public final class KafkaProbe {
    private static final int TIMEOUT_MS = 5_000;

    private KafkaProbe() {}

    /** Why a new process could not use Kafka either, or null. It blocks for up to fifteen seconds. */
    public static @Nullable String fault(Settings settings, Installation installation) {
        try {
            Admin admin = KafkaClients.admin(settings, "probe");
            try {
                askLeadersAndCoordinators(admin, installation);
                return null;
            } finally {
                admin.close(Duration.ZERO);
            }
        } catch (KafkaException | StartupException e) {
            // A new process would start with none of its descriptors in use.
            return ResourceShortage.causing(e) == ResourceShortage.DESCRIPTORS
                    ? null
                    : "a new client cannot use Kafka either: " + ResourceShortage.explain(e);
        }
    }

    private static void askLeadersAndCoordinators(Admin admin, Installation installation) {
        TopicNames names = installation.names();
        Map<TopicPartition, OffsetSpec> ends = new HashMap<>();
        for (String topic : List.of(names.schedules(), names.internal(), names.changelog())) {
            for (int partition = 0; partition < installation.partitions(); partition++) {
                ends.put(new TopicPartition(topic, partition), OffsetSpec.latest());
            }
        }
        await(admin.listOffsets(ends, new ListOffsetsOptions().timeoutMs(TIMEOUT_MS))
                .all());
        GroupOffsets.committed(admin, names.name(), TIMEOUT_MS);
        try {
            // Unlike the reads above, this fails while the transaction log has too few replicas in sync.
            await(admin.fenceProducers(
                            List.of(names.name() + "-dry-run"), new FenceProducersOptions().timeoutMs(TIMEOUT_MS))
                    .all());
        } catch (UnsupportedVersionException alsoAnAnswer) {
            return;
        }
    }
}
