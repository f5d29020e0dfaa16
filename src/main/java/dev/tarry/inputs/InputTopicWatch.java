package dev.tarry.inputs;

import dev.tarry.kafka.TopicWatcher;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.KafkaException;

/** Follows which input topics Tarry may read, and their ids. For one thread, and for one consumer. */
final class InputTopicWatch {
    /** The consumer writes to it: see {@link MetadataUpdates}. */
    final AtomicLong metadataUpdatedAtNanos = new AtomicLong(System.nanoTime());

    private final TopicWatcher watcher;
    private final Set<String> topics;
    private final Set<String> denied = new HashSet<>();
    private Map<String, String> ids = Map.of();
    private long confirmedAtNanos;

    /** Blocks. */
    InputTopicWatch(Admin admin, Set<String> topics) {
        this.topics = topics;
        watcher = new TopicWatcher(admin, true);
        notePermissions(watcher.await(topics));
    }

    /** Those that are missing are among them, so that the group hears when they are created. */
    Set<String> permitted() {
        if (denied.size() == topics.size()) {
            throw new KafkaException("Tarry's Kafka user needs the Read ACL on their topics");
        }
        return topics.stream().filter(topic -> !denied.contains(topic)).collect(Collectors.toSet());
    }

    /** Never blocks. Returns whether {@link #permitted} may have changed. */
    boolean poll() {
        TopicWatcher.Answer answer = watcher.poll(() -> topics, false);
        if (answer != null) {
            notePermissions(answer);
        }
        return answer != null;
    }

    /** Blocks. Returns the ids of those of the topics that exist. The group hears of a deletion some seconds later. */
    Map<String, String> lookUpIds(Set<String> assigned) {
        TopicWatcher.Answer answer = watcher.await(assigned);
        confirmedAtNanos = answer.askedAtNanos();
        notePermissions(answer);
        ids = assigned.stream()
                .filter(topic -> !answer.isMissing(topic) && !answer.isReadDenied(topic))
                .collect(Collectors.toMap(
                        topic -> topic, topic -> answer.require(topic).topicId().toString()));
        return ids;
    }

    /**
     * Whether what the consumer has just returned is from the topics that {@link #lookUpIds} last found. It blocks to ask
     * again if the consumer has refreshed its metadata since, which is every few seconds.
     */
    boolean areIdsUnchanged(Supplier<Set<String>> assigned, Runnable beforeBlocking) {
        if (metadataUpdatedAtNanos.get() - confirmedAtNanos < 0) {
            return true;
        }
        beforeBlocking.run();
        Map<String, String> before = ids;
        return lookUpIds(assigned.get()).equals(before);
    }

    /** A request that failed for another reason changes nothing. */
    private void notePermissions(TopicWatcher.Answer answer) {
        for (String topic : answer.calls().keySet()) {
            if (answer.isReadDenied(topic)) {
                denied.add(topic);
            } else if (answer.find(topic) != null || answer.isMissing(topic)) {
                denied.remove(topic);
            }
        }
    }
}
