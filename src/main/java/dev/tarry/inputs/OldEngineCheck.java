package dev.tarry.inputs;

import dev.tarry.kafka.EngineClientIds;
import dev.tarry.kafka.KafkaErrors;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.clients.admin.DescribeConsumerGroupsOptions;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the team inputs unread while an engine of release 0.1 or 0.2 is in the group. Such an engine would not wait for
 * their cancels, and would stop at what they store.
 */
final class OldEngineCheck {
    private static final Logger LOG = LoggerFactory.getLogger(OldEngineCheck.class);
    private static final long EVERY_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final int TIMEOUT_MS = 10_000;
    private static final String OFF = "team inputs are not read while an engine of release 0.1 or 0.2 is in the group;"
            + " upgrade or stop every old engine. Their records wait in their topics";

    private final String group;
    private @Nullable KafkaFuture<ConsumerGroupDescription> request;
    private long askedAtNanos = System.nanoTime() - EVERY_NANOS;
    private boolean answered;
    private volatile boolean hasOldEngine;

    OldEngineCheck(String group) {
        this.group = group;
    }

    /** Never blocks. False until Kafka has answered. For one thread. */
    boolean allowsReading(Admin admin) {
        if (request != null && request.isDone()) {
            take(request);
            request = null;
        } else if (request == null && System.nanoTime() - askedAtNanos >= EVERY_NANOS) {
            askedAtNanos = System.nanoTime();
            request = admin.describeConsumerGroups(
                            List.of(group), new DescribeConsumerGroupsOptions().timeoutMs(TIMEOUT_MS))
                    .describedGroups()
                    .get(group);
        }
        return answered && !hasOldEngine;
    }

    /** Null unless an old engine has been seen. For any thread. */
    @Nullable
    String describe() {
        return hasOldEngine ? OFF : null;
    }

    private void take(KafkaFuture<ConsumerGroupDescription> answer) {
        Collection<MemberDescription> members;
        try {
            members = KafkaErrors.await(answer).members();
        } catch (KafkaException e) {
            // The last answer stands. If the group cannot be reached, the engine reports that itself.
            LOG.debug("Cannot describe the group {}", group, e);
            return;
        }
        // Every engine joins the group, so one with no members is still forming.
        if (!members.isEmpty()) {
            boolean found =
                    members.stream().map(MemberDescription::clientId).anyMatch(EngineClientIds::isOfEarlierRelease);
            if (found && !hasOldEngine) {
                LOG.warn("The {}.", OFF);
            } else if (!found && hasOldEngine) {
                LOG.info("The last old engine has left the group, so team inputs are read.");
            }
            hasOldEngine = found;
            answered = true;
        }
    }
}
