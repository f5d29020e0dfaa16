package dev.tarry.engine.failover;

import dev.tarry.kafka.EngineClientIds;
import dev.tarry.kafka.HedgedAdmin;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.MemberToRemove;
import org.apache.kafka.clients.admin.RemoveMembersFromConsumerGroupOptions;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Removes the members that had this engine's name before it, with another data folder or release. Kafka takes those
 * for other members (see {@link EngineClientIds}), and a rebalance would wait for their sessions to end.
 *
 * <p>It does so only once, or two running engines with one name would remove each other for ever. A member that is
 * removed by mistake joins again. For one thread.
 */
final class StaleMemberRemover {
    private static final Logger LOG = LoggerFactory.getLogger(StaleMemberRemover.class);

    private final HedgedAdmin admin;
    private final String group;
    private final Map<String, String> instanceIdsByName;
    private boolean done;

    StaleMemberRemover(HedgedAdmin admin, String group, Map<String, String> instanceIdsByName) {
        this.admin = admin;
        this.group = group;
        this.instanceIdsByName = instanceIdsByName;
    }

    boolean isDone() {
        return done;
    }

    void removeAmong(Collection<MemberDescription> members) {
        List<String> ids = members.stream()
                .filter(member ->
                        instanceIdsByName.keySet().stream().anyMatch(name -> EngineClientIds.isNamed(member, name)))
                .flatMap(member -> member.groupInstanceId().stream())
                .filter(id -> !instanceIdsByName.containsValue(id))
                .toList();
        done = true;
        if (!ids.isEmpty()) {
            LOG.info("Removing {} from the group, because this engine has taken over that name.", ids);
            RemoveMembersFromConsumerGroupOptions options = new RemoveMembersFromConsumerGroupOptions(
                    ids.stream().map(MemberToRemove::new).toList());
            admin.call(
                    "remove a former member of the group",
                    client -> client.removeMembersFromConsumerGroup(group, options)
                            .all());
        }
    }
}
