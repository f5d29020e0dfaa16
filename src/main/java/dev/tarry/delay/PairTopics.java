package dev.tarry.delay;

import dev.tarry.config.DelayPair;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.topics.setup.DelayAndAdapterTopicsCheck;
import dev.tarry.topics.setup.DescribedTopicConfig;
import java.util.List;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A pair's two topics, as Kafka described them.
 *
 * @param targetMaxBytes the target's {@code max.message.bytes}
 */
record PairTopics(String sourceId, int sourcePartitions, int targetPartitions, int targetMaxBytes) {
    private static final Logger LOG = LoggerFactory.getLogger(PairTopics.class);

    /** Blocks. Throws {@link PairUnavailableException} if a topic is missing or may not be described. */
    static PairTopics describe(HedgedAdmin admin, DelayPair pair) {
        TopicDescription source = describe(admin, pair.source());
        TopicDescription target = describe(admin, pair.target());
        return new PairTopics(
                source.topicId().toString(),
                source.partitions().size(),
                target.partitions().size(),
                settingsOf(admin, pair.target()).maxBytes());
    }

    static TopicDescription describe(HedgedAdmin admin, String topic) {
        try {
            return TopicWatcher.ask(admin, List.of(topic), new DescribeTopicsOptions())
                    .require(topic);
        } catch (UnknownTopicOrPartitionException e) {
            throw new PairUnavailableException("the topic " + topic + " does not exist; create it", true);
        } catch (AuthorizationException e) {
            throw new PairUnavailableException(
                    "Tarry may not see the topic " + topic + "; grant Read on the source and Write on the target");
        }
    }

    /** Warns of a compacted source. Returns why retention would remove records before they are due, or null. */
    static @Nullable String checkRetention(HedgedAdmin admin, DelayPair pair) {
        DescribedTopicConfig settings = settingsOf(admin, pair.source());
        if (settings.compacts()) {
            LOG.warn(
                    "The topic {} is compacted, so a record that is replaced while it waits may never reach {}."
                            + " Set its min.compaction.lag.ms above the delay",
                    pair.source(),
                    pair.target());
        }
        return DelayAndAdapterTopicsCheck.whyRetentionIsTooShort(pair, settings);
    }

    /** Whether a topic has gone or has more partitions, or the source has been created again. */
    boolean differFrom(TopicWatcher.Answer answer, DelayPair pair) {
        return answer.isReplaced(pair.source(), sourceId)
                || differs(answer, pair.source(), sourcePartitions)
                || differs(answer, pair.target(), targetPartitions);
    }

    private static boolean differs(TopicWatcher.Answer answer, String topic, int partitions) {
        TopicDescription found = answer.find(topic);
        return found == null ? answer.isMissing(topic) : found.partitions().size() != partitions;
    }

    /** Empty if Tarry may not read them, which it does not need to, or if the topic is missing. */
    private static DescribedTopicConfig settingsOf(HedgedAdmin admin, String topic) {
        ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);
        try {
            return DescribedTopicConfig.read(admin, "describe the settings of " + topic, resource);
        } catch (AuthorizationException | UnknownTopicOrPartitionException e) {
            return DescribedTopicConfig.UNREADABLE;
        }
    }
}
