package dev.tarry.topics.setup;

import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.acl.AclOperation;

/** A topic that exists, with its settings. */
public record DescribedTopic(TopicDescription description, DescribedTopicConfig settings) {
    String name() {
        return description.name();
    }

    public int partitions() {
        return description.partitions().size();
    }

    /** False also if the broker does not say. */
    boolean forbids(AclOperation operation) {
        return PermissionCheck.lacks(description.authorizedOperations(), operation);
    }

    /** Of the partition that has the fewest. */
    int replicas() {
        return description.partitions().stream()
                .mapToInt(partition -> partition.replicas().size())
                .min()
                .orElse(0);
    }
}
