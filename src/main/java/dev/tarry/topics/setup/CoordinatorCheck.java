package dev.tarry.topics.setup;

import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.apache.kafka.common.Node;

/** Kafka creates its two coordinator topics on first use, and waits for ever if there are too few brokers. */
record CoordinatorCheck(TopicNames names, TopicAdmin cluster, ClusterFindings findings) {
    /** Returns whether they can start, as far as Tarry can tell. */
    boolean run() {
        Collection<Node> brokers = cluster.brokers();
        DescribedTopicConfig broker = brokers.isEmpty() || brokers.size() >= 3
                ? null
                : cluster.settingsOf(brokers.iterator().next());
        if (broker == null) {
            return true;
        }
        int count = brokers.size();
        List<String> changes = new ArrayList<>();
        long offsetsReplicas = broker.number("offsets.topic.replication.factor", 1);
        long transactionsReplicas = broker.number("transaction.state.log.replication.factor", 1);
        int most = (int) Math.max(offsetsReplicas, transactionsReplicas);
        if (most > count
                && cluster.explaining(
                        "count the brokers", () -> cluster.creator(0).canPlace(names.name() + ".dry-run", most))) {
            // The other brokers are only down, and lowering these settings would weaken the cluster for good.
            return true;
        }
        if (offsetsReplicas > count && cluster.isMissing(DurabilityCheck.OFFSETS_TOPIC)) {
            changes.add("offsets.topic.replication.factor=" + count);
        }
        if (transactionsReplicas > count && cluster.isMissing(DurabilityCheck.TRANSACTIONS_TOPIC)) {
            changes.add("transaction.state.log.replication.factor=" + count);
        }
        // Brokers before 4.0, which still know ZooKeeper's settings, may insist on more replicas than a partition has.
        boolean strict = broker.values().containsKey("zookeeper.session.timeout.ms");
        if (broker.number("transaction.state.log.min.isr", 1) > count
                && (!changes.isEmpty() || (strict && cluster.isMissing(DurabilityCheck.TRANSACTIONS_TOPIC)))) {
            changes.add("transaction.state.log.min.isr=" + count);
        }
        if (!changes.isEmpty()) {
            findings.problem(
                    "broker",
                    "The cluster has " + count + (count == 1 ? " broker" : " brokers")
                            + ", too few for the topics in which Kafka keeps offsets and transactions, so nothing could be"
                            + " delivered. Start more brokers, or set " + String.join(", ", changes)
                            + " on the broker and restart it.");
        }
        return changes.isEmpty();
    }
}
