package dev.tarry.topics.setup;

import static org.apache.kafka.common.acl.AclOperation.READ;
import static org.apache.kafka.common.acl.AclOperation.WRITE;

import dev.tarry.config.Settings;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.loop.Causes;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeConsumerGroupsOptions;
import org.apache.kafka.clients.admin.DescribeTransactionsOptions;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.TransactionalIdNotFoundException;
import org.jspecify.annotations.Nullable;

/** Whether an engine has the ACLs that it needs, as far as Kafka tells without their being used. */
record PermissionCheck(Settings settings, TopicNames names, TopicAdmin cluster, ClusterFindings findings) {
    private static final String SUBJECT = "permissions";

    /** A coordinator that is away must not hold up the start. */
    private static final int TIMEOUT_MS = 3_000;

    /** Null means that the broker does not say. */
    static boolean lacks(@Nullable Set<AclOperation> allowed, AclOperation needed) {
        return allowed != null && !allowed.contains(needed) && !allowed.contains(AclOperation.ALL);
    }

    /** Returns whether an engine can schedule and fire. What only the HTTP API or a bridge needs gets a warning. */
    boolean onTopics(Map<String, DescribedTopic> existing) {
        Map<String, Set<AclOperation>> toFire = Map.of(
                names.schedules(), Set.of(READ),
                names.internal(), Set.of(READ, WRITE),
                names.changelog(), Set.of(READ, WRITE),
                names.deadLetters(), Set.of(WRITE));
        boolean canFire = true;
        for (DescribedTopic topic : existing.values()) {
            String text = "The topic " + topic.name() + " needs Read and Write; grant them to Tarry's Kafka user";
            if (toFire.getOrDefault(topic.name(), Set.of()).stream().anyMatch(topic::forbids)) {
                findings.problem(SUBJECT, text + ".");
                canFire = false;
            } else if (topic.forbids(READ) || topic.forbids(WRITE)) {
                findings.warning(SUBJECT, text + ", or parts of the HTTP API and the bridge will fail");
            }
        }
        return canFire;
    }

    void onGroupAndTransactions() {
        Admin admin = KafkaClients.admin(settings, "permissions");
        try {
            DescribeConsumerGroupsOptions options = new DescribeConsumerGroupsOptions()
                    .includeAuthorizedOperations(true)
                    .timeoutMs(TIMEOUT_MS);
            check(
                    "the group " + names.name(),
                    "Read",
                    DurabilityCheck.OFFSETS_TOPIC,
                    () ->
                            KafkaErrors.await(admin.describeConsumerGroups(List.of(names.name()), options)
                                            .all())
                                    .values()
                                    .stream()
                                    .noneMatch(group -> lacks(group.authorizedOperations(), READ)));
            check(
                    "transactional ids that start with " + names.name() + "-",
                    "Write",
                    DurabilityCheck.TRANSACTIONS_TOPIC,
                    () -> KafkaErrors.await(admin.describeTransactions(
                                            List.of(names.name() + "-dry-run"),
                                            new DescribeTransactionsOptions().timeoutMs(TIMEOUT_MS))
                                    .all())
                            != null);
        } finally {
            admin.close(Duration.ZERO);
        }
    }

    /** Describing would make a new cluster create the coordinator's topic, so there it is left out. */
    private void check(String resource, String operation, String coordinatorsTopic, BooleanSupplier isAllowed) {
        if (cluster.isMissing(coordinatorsTopic)) {
            findings.ok(SUBJECT, "those on " + resource + " were not checked, because this cluster has had none yet");
            return;
        }
        boolean allowed;
        try {
            allowed = isAllowed.getAsBoolean();
        } catch (GroupIdNotFoundException | TransactionalIdNotFoundException e) {
            allowed = true;
        } catch (AuthorizationException e) {
            allowed = false;
        } catch (InterruptException e) {
            throw e;
        } catch (KafkaException e) {
            findings.warning(SUBJECT, "The permissions on " + resource + " were not checked: " + Causes.rootMessage(e));
            return;
        }
        if (allowed) {
            findings.ok(SUBJECT, "Tarry may see " + resource);
        } else {
            findings.problem(
                    SUBJECT,
                    "Kafka does not allow Tarry to use " + resource + ". Grant " + operation
                            + " there; docs/kafka-cluster.md lists every permission.");
        }
    }
}
