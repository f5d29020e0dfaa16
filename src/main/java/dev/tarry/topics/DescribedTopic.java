package dev.tarry.topics;

import org.apache.kafka.clients.admin.TopicDescription;

/** A topic that exists, with its settings. */
record DescribedTopic(TopicDescription description, DescribedTopicConfig settings) {
    String name() {
        return description.name();
    }

    int partitions() {
        return description.partitions().size();
    }

    /** Of the partition that has the fewest. */
    int replicas() {
        return description.partitions().stream()
                .mapToInt(partition -> partition.replicas().size())
                .min()
                .orElse(0);
    }
}
