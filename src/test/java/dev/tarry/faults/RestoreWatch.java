package dev.tarry.faults;

import dev.tarry.fixtures.ProxiedRequest;
import dev.tarry.fixtures.ProxyRule;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.requests.ListOffsetsRequest;

/**
 * Sees an engine begin to restore a task: after a rebalance it asks where the changelog ends. Kafka Streams asks once,
 * and restores nothing that is written later. The assignor asks too, but before the rebalance's SyncGroup.
 */
final class RestoreWatch implements AutoCloseable {
    private final List<ProxyRule> assignments = new ArrayList<>();
    private final List<ProxyRule> changelogEnds = new ArrayList<>();

    RestoreWatch(List<ProxiedProcess> engines, String changelog) {
        for (ProxiedProcess engine : engines) {
            ProxyRule assigned = engine.proxy().watchAnswers(ApiKeys.SYNC_GROUP, ProxiedProcess::isFromStreams);
            assignments.add(assigned);
            changelogEnds.add(engine.proxy()
                    .watchAnswers(
                            ApiKeys.LIST_OFFSETS, request -> assigned.hits() > 0 && asksForEnd(request, changelog)));
        }
    }

    boolean hasRebalanced() {
        return assignments.stream().anyMatch(rule -> rule.hits() > 0);
    }

    boolean hasBegun() {
        return changelogEnds.stream().anyMatch(rule -> rule.hits() > 0);
    }

    @Override
    public void close() {
        assignments.forEach(ProxyRule::close);
        changelogEnds.forEach(ProxyRule::close);
    }

    private static boolean asksForEnd(ProxiedRequest request, String changelog) {
        ListOffsetsRequestData body = (ListOffsetsRequestData) request.body();
        return body.isolationLevel() == IsolationLevel.READ_UNCOMMITTED.id()
                && body.topics().stream()
                        .filter(topic -> topic.name().equals(changelog))
                        .flatMap(topic -> topic.partitions().stream())
                        .anyMatch(partition -> partition.timestamp() == ListOffsetsRequest.LATEST_TIMESTAMP);
    }
}
