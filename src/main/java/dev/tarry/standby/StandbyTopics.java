package dev.tarry.standby;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.NewTopicSettings;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.admin.TopicDescription;

/** Checks that a follower may write to the second cluster, and creates its topics there. Its methods block. */
final class StandbyTopics implements AutoCloseable {
    private final Settings settings;
    private final CopiedTopics topics;
    private final TopicNames names;
    private final OnDemandAdmin admin;
    private final Map<String, Integer> ensuredPartitions = new HashMap<>();

    StandbyTopics(Settings settings, CopiedTopics topics) {
        this.settings = settings;
        this.topics = topics;
        names = topics.names;
        admin = new OnDemandAdmin(settings, 0);
    }

    /** Refuses a cluster that holds anything but a standby copy under this name. Then it creates the standby topic. */
    void claim(RecordFinder finder) {
        StandbyStatus status = StandbyStatus.find(settings, finder);
        if (status != null) {
            requireFollowing(status);
        } else if (!admin.clientIdsIn(names.name()).isEmpty()
                || !finder.ranges(KafkaClients.partitionsOf(names.changelog(), finder.partitionsOf(names.changelog())))
                        .isEmpty()) {
            throw new StartupException(
                    "The cluster of kafka.bootstrap.servers already holds an installation named " + names.name()
                            + ", so nothing was copied. That setting names the standby's cluster, and follow.kafka.bootstrap.servers the running one."
                            + " To replace what is there, see \"Failing back\" in docs/failover.md.");
        }
        admin.ensure(NewTopicSettings.standby(names.standby()));
    }

    static void requireFollowing(StandbyStatus status) {
        if (status.phase() != StandbyStatus.Phase.FOLLOWING) {
            throw new PromotionBegunException();
        }
    }

    /** Those that an engine needs. */
    void prepareInstallation(int sourcePartitions) {
        int partitions = Installation.prepare(settings.with(SettingKeys.PARTITIONS, Integer.toString(sourcePartitions)))
                .partitions();
        if (partitions != sourcePartitions) {
            throw new StartupException(
                    "The followed installation has " + sourcePartitions + " partitions, and this cluster's topics have "
                            + partitions
                            + ". After 'tarry grow' the copy stays as it was, and can still be promoted. To follow again, delete its topics: see docs/failover.md.");
        }
    }

    void ensureTargetOf(TopicDescription source) {
        int partitions = source.partitions().size();
        if (ensuredPartitions.getOrDefault(source.name(), 0) < partitions) {
            if (admin.ensure(topics.settingsOf(source.name(), partitions)).partitions() < partitions) {
                admin.addPartitions(topics.targetOf(source.name()), partitions);
            }
            ensuredPartitions.put(source.name(), partitions);
        }
    }

    @Override
    public void close() {
        admin.close();
    }
}
