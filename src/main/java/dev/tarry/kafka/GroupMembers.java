package dev.tarry.kafka;

import java.util.List;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.common.errors.GroupIdNotFoundException;

/** Asks who is in a consumer group. */
public final class GroupMembers {
    private GroupMembers() {}

    /** Empty if there is no such group. It blocks, and throws Kafka's own exception. */
    public static List<String> clientIdsIn(HedgedAdmin admin, String group) {
        try {
            return admin
                    .call(
                            "describe the group " + group,
                            client -> client.describeConsumerGroups(List.of(group))
                                    .all())
                    .values()
                    .stream()
                    .flatMap(description -> description.members().stream())
                    .map(MemberDescription::clientId)
                    .toList();
        } catch (GroupIdNotFoundException e) {
            return List.of();
        }
    }
}
