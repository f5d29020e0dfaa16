package dev.tarry.kafka;

import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;

/**
 * Tells, by topic id, whether a topic was deleted and created again. A consumer notices that only while the new topic
 * ends before its position: at offset 5, it silently skips the first five records of a new topic that has eight.
 *
 * <p>Only a new id proves a deletion. A broker that lags calls a topic missing that has just been created, and an error
 * says nothing. Topics are described by name, because some brokers that have topic ids cannot look one up.
 *
 * <p>A watcher has no thread, and is for one. A loop that must not block keeps a watcher and calls {@link #poll}. Any
 * thread that may block calls {@link #ask}. An {@link Answer} never changes or blocks.
 */
public final class TopicWatcher {
    private static final long EVERY_NANOS = Duration.ofSeconds(1).toNanos();
    private static final long SOON_NANOS = Duration.ofMillis(200).toNanos();
    private static final int TIMEOUT_MS = 10_000;

    /**
     * @param askedAtNanos the answer may be from any time since then, so it says nothing of an id that was learned later
     * @param calls by topic name, all complete
     */
    public record Answer(long askedAtNanos, Map<String, KafkaFuture<TopicDescription>> calls) {
        /** Throws Kafka's own exception if it did not describe the topic. */
        public TopicDescription require(String topic) {
            return KafkaErrors.await(Objects.requireNonNull(calls.get(topic)));
        }

        /** Null if Kafka did not describe the topic, for whatever reason. */
        public @Nullable TopicDescription find(String topic) {
            KafkaFuture<TopicDescription> call = calls.get(topic);
            return call == null || call.isCompletedExceptionally() ? null : require(topic);
        }

        public boolean isReplaced(String topic, String knownId) {
            TopicDescription found = find(topic);
            return found != null && !found.topicId().toString().equals(knownId);
        }

        public boolean isMissing(String topic) {
            return failedWith(topic, UnknownTopicOrPartitionException.class);
        }

        /** Whether Kafka says that this client may not read the topic. */
        public boolean isReadDenied(String topic) {
            TopicDescription found = find(topic);
            if (found == null) {
                return failedWith(topic, AuthorizationException.class);
            }
            Set<AclOperation> allowed = found.authorizedOperations();
            return allowed != null && !allowed.contains(AclOperation.READ) && !allowed.contains(AclOperation.ALL);
        }

        private boolean failedWith(String topic, Class<? extends KafkaException> type) {
            try {
                require(topic);
                return false;
            } catch (KafkaException e) {
                return type.isInstance(e);
            }
        }
    }

    private final Admin admin;
    private final boolean withPermissions;
    private Map<String, KafkaFuture<TopicDescription>> pending = Map.of();
    private long askedAtNanos = System.nanoTime() - EVERY_NANOS;

    public TopicWatcher(Admin admin) {
        this(admin, false);
    }

    /** @param withPermissions whether {@link Answer#isReadDenied} is to be complete */
    public TopicWatcher(Admin admin, boolean withPermissions) {
        this.admin = admin;
        this.withPermissions = withPermissions;
    }

    /** Blocks, and throws if no broker answers. The options must not set a timeout. */
    public static Answer ask(HedgedAdmin admin, Collection<String> topics, DescribeTopicsOptions options) {
        return new Answer(
                System.nanoTime(),
                admin.callEach(
                        "describe topics",
                        client -> client.describeTopics(topics, options).topicNameValues()));
    }

    /** The ids by name. No later {@link #poll} gives an older answer. Blocks, and throws unless it has them all. */
    public Map<String, String> lookUp(Set<String> topics) {
        pending = Map.of();
        Map<String, String> ids = new HashMap<>();
        describe(topics)
                .forEach((topic, call) ->
                        ids.put(topic, KafkaErrors.await(call).topicId().toString()));
        return ids;
    }

    /** No later {@link #poll} gives an older answer. Blocks until each topic is described, or that has failed. */
    public Answer await(Set<String> topics) {
        pending = Map.of();
        askedAtNanos = System.nanoTime();
        Answer answer = new Answer(askedAtNanos, describe(topics));
        topics.forEach(answer::isMissing);
        return answer;
    }

    /**
     * Asks about once a second, and returns each answer once. Never blocks.
     *
     * @param soon whether to ask again sooner than that
     */
    public @Nullable Answer poll(Supplier<Set<String>> topics, boolean soon) {
        if (pending.isEmpty()) {
            if (System.nanoTime() - askedAtNanos >= (soon ? SOON_NANOS : EVERY_NANOS)) {
                askedAtNanos = System.nanoTime();
                pending = describe(topics.get());
            }
            return null;
        }
        if (!pending.values().stream().allMatch(KafkaFuture::isDone)) {
            return null;
        }
        Answer answer = new Answer(askedAtNanos, pending);
        pending = Map.of();
        return answer;
    }

    private Map<String, KafkaFuture<TopicDescription>> describe(Set<String> topics) {
        return topics.isEmpty()
                ? Map.of()
                : admin.describeTopics(
                                topics,
                                new DescribeTopicsOptions()
                                        .includeAuthorizedOperations(withPermissions)
                                        .timeoutMs(TIMEOUT_MS))
                        .topicNameValues();
    }
}
