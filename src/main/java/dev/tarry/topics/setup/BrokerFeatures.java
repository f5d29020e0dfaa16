package dev.tarry.topics.setup;

import dev.tarry.topics.StartupException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.kafka.clients.NodeApiVersions;
import org.apache.kafka.clients.admin.internals.InternalDescribeFeaturesResult;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.message.ApiVersionsResponseData.ApiVersion;
import org.apache.kafka.common.protocol.ApiKeys;

/** Compares the request versions that one broker offers with those that Tarry uses. It takes one request, and no ACL. */
final class BrokerFeatures {
    private static final List<Feature> NEEDED = List.of(
            new Feature(
                    "transactions",
                    Map.of(
                            ApiKeys.PRODUCE, 3,
                            ApiKeys.FIND_COORDINATOR, 1,
                            ApiKeys.INIT_PRODUCER_ID, 0,
                            ApiKeys.ADD_PARTITIONS_TO_TXN, 0,
                            ApiKeys.ADD_OFFSETS_TO_TXN, 0,
                            ApiKeys.END_TXN, 0,
                            ApiKeys.LIST_OFFSETS, 2)),
            new Feature(
                    "transactions that are fenced by the consumer group",
                    Map.of(ApiKeys.TXN_OFFSET_COMMIT, 3, ApiKeys.OFFSET_FETCH, 7)),
            new Feature(
                    "static group membership",
                    Map.of(ApiKeys.JOIN_GROUP, 5, ApiKeys.SYNC_GROUP, 3, ApiKeys.HEARTBEAT, 3)),
            // Without these two, a topic that was deleted and created again is read as if it were the old one.
            new Feature("topic ids", Map.of(ApiKeys.METADATA, 10)),
            new Feature("fetching by topic id", Map.of(ApiKeys.FETCH, 13)),
            new Feature("describing a topic's settings", Map.of(ApiKeys.DESCRIBE_CONFIGS, 1)));

    private static final List<Optimization> WANTED = List.of(
            new Optimization(
                    new Feature(
                            "listing and describing transactions",
                            Map.of(ApiKeys.LIST_TRANSACTIONS, 0, ApiKeys.DESCRIBE_TRANSACTIONS, 0)),
                    "After an engine dies, deliveries wait until the broker times its transaction out, and a topic"
                            + " that cannot be written can hold up other routes"),
            new Optimization(
                    new Feature("removing a static member from its group", Map.of(ApiKeys.LEAVE_GROUP, 3)),
                    "The partitions of an engine that stops move only after kafka.session.timeout.ms"));

    /** @param versions of each request, the oldest that will do */
    private record Feature(String name, Map<ApiKeys, Integer> versions) {
        /** Its name and the requests that the broker lacks, or empty if it has them all. */
        Optional<String> missingFrom(NodeApiVersions broker) {
            String lacking = versions.entrySet().stream()
                    .sorted(Map.Entry.comparingByKey())
                    .flatMap(needed -> lack(broker, needed.getKey(), needed.getValue()).stream())
                    .collect(Collectors.joining("; "));
            return lacking.isEmpty() ? Optional.empty() : Optional.of(name + " (" + lacking + ")");
        }
    }

    private record Optimization(Feature feature, String costWithout) {}

    private BrokerFeatures() {}

    /**
     * Returns a warning for each missing feature that only costs time.
     *
     * @throws StartupException with the name of each missing feature that Tarry cannot do without
     */
    static List<String> require(TopicAdmin cluster) {
        Optional<NodeApiVersions> offered;
        try {
            offered = offeredBy(cluster);
        } catch (LinkageError e) {
            offered = Optional.empty();
        }
        if (offered.isEmpty()) {
            return List.of("This release of kafka-clients does not tell Tarry which requests the brokers support, so"
                    + " that was not checked. Use kafka-clients 4.4");
        }
        NodeApiVersions broker = offered.get();
        List<String> missing = NEEDED.stream()
                .flatMap(feature -> feature.missingFrom(broker).stream())
                .toList();
        if (!missing.isEmpty()) {
            throw lacking(String.join(", and ", missing));
        }
        List<String> warnings = new ArrayList<>();
        for (Optimization wanted : WANTED) {
            wanted.feature()
                    .missingFrom(broker)
                    .ifPresent(what ->
                            warnings.add("This Kafka cluster does not support " + what + ". " + wanted.costWithout()
                                    + ". Nothing is lost by that. Apache Kafka 3.3 and later support it"));
        }
        return warnings;
    }

    static StartupException lacking(String what) {
        return new StartupException("This Kafka cluster does not support " + what + ". Tarry needs that to deliver each"
                + " schedule once and on time. Turn it on if the provider offers it, or use Apache Kafka 3.3 or later;"
                + " docs/kafka-cluster.md lists what Tarry needs.");
    }

    /** The admin client has no public call for this. Kafka's own tools use the same internal class. */
    private static Optional<NodeApiVersions> offeredBy(TopicAdmin cluster) {
        return cluster.callExplaining(
                "list the requests that it supports",
                admin -> admin.describeFeatures() instanceof InternalDescribeFeaturesResult result
                        ? result.nodeApiVersions().thenApply(Optional::of)
                        : KafkaFuture.completedFuture(Optional.<NodeApiVersions>empty()));
    }

    private static Optional<String> lack(NodeApiVersions broker, ApiKeys request, int needed) {
        ApiVersion offered = broker.apiVersion(request);
        if (offered == null) {
            return Optional.of("it has no " + request.name + " request");
        }
        return offered.maxVersion() >= needed
                ? Optional.empty()
                : Optional.of("its " + request.name + " request ends at version " + offered.maxVersion() + ", and "
                        + needed + " is needed");
    }
}
