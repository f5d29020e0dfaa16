package dev.tarry.engine.catchup;

import dev.tarry.kafka.HedgedAdmin;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.ListOffsetsResult.ListOffsetsResultInfo;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.TopicPartitionInfo;
import org.apache.kafka.common.errors.FencedLeaderEpochException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/**
 * Finds out when the input's ends may come from a broker that is no longer the leader.
 *
 * <p>A broker that has lost its controller goes on answering with the end that it has, which hides every later cancel.
 * An admin client remembers a leader until that broker itself refuses a request, so the client must then be replaced.
 * topology-docs/late-requests.md says what this cannot catch.
 */
final class StaleLeaderCheck {
    private volatile boolean suspected;

    /** For the thread that calls {@link #compareLeaders}. */
    private final Map<TopicPartition, Integer> leaders = new HashMap<>();

    /** For the thread that calls {@link #requireCurrent}. */
    private final Map<TopicPartition, Integer> epochs = new HashMap<>();

    /** Asks any broker who the leaders are now. Blocks. */
    void compareLeaders(HedgedAdmin admin, Collection<TopicPartition> partitions) {
        List<String> topics =
                partitions.stream().map(TopicPartition::topic).distinct().toList();
        try {
            admin.call(
                            "describe the input",
                            client -> client.describeTopics(topics).allTopicNames())
                    .values()
                    .forEach(this::compareLeaders);
        } catch (UnknownTopicOrPartitionException e) {
            // Asking for a deleted topic's ends fails too, and that is reported.
        }
    }

    /**
     * Only for a topic that cannot be created again meanwhile, which would start its epochs anew.
     *
     * @throws FencedLeaderEpochException if a later leader has answered before
     */
    void requireCurrent(TopicPartition partition, ListOffsetsResultInfo end) {
        end.leaderEpoch().ifPresent(epoch -> {
            int newest = epochs.merge(partition, epoch, Math::max);
            if (epoch < newest) {
                suspected = true;
                throw new FencedLeaderEpochException("a former leader of " + partition + " answered, with epoch "
                        + epoch + " after " + newest + "; check that broker's connection to the controller");
            }
        });
    }

    /** Whether a leader has changed, or a former one has answered, since {@link #clearSuspicion}. */
    boolean isSuspected() {
        return suspected;
    }

    /** Call before the new client's first request. */
    void clearSuspicion() {
        suspected = false;
    }

    private void compareLeaders(TopicDescription topic) {
        for (TopicPartitionInfo partition : topic.partitions()) {
            Node leader = partition.leader();
            int id = leader == null ? Node.noNode().id() : leader.id();
            Integer before = leaders.put(new TopicPartition(topic.name(), partition.partition()), id);
            if (before != null && before != id) {
                suspected = true;
            }
        }
    }
}
