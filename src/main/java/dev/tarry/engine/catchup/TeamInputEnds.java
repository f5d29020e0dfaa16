package dev.tarry.engine.catchup;

import dev.tarry.kafka.KafkaErrors;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListOffsetsResult.ListOffsetsResultInfo;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;

/**
 * Asks Kafka where the team inputs end. Each input gets its answer by itself, so a partition without a leader holds up no
 * other input. No call blocks for longer than it is told to. For one thread.
 */
final class TeamInputEnds {
    /** A request to a leader that has gone ends only at its timeout. The next one looks the leader up again. */
    static final int SHORT_TIMEOUT_MS = 2_000;

    /** For after a request that took over half the short timeout, since the whole cluster may be slow. */
    static final int LONG_TIMEOUT_MS = 15_000;

    private final Admin admin;
    private final Map<TeamInputProgress, Request> requests = new HashMap<>();
    private final Set<TeamInputProgress> slow = new HashSet<>();

    /** @param written counts open transactions, and {@code readable} stops at the first */
    record Answer(
            TeamInputProgress input,
            SnapshotTime time,
            Map<TopicPartition, Long> written,
            Map<TopicPartition, Long> readable) {}

    private record Request(
            SnapshotTime time,
            String topicId,
            Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> written,
            Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> readable,
            KafkaFuture<Void> all) {}

    TeamInputEnds(Admin admin) {
        this.admin = admin;
    }

    /** Returns when the future is done or the deadline has passed, whatever the result. */
    static void awaitUntil(Future<?> result, long deadlineNanos) throws InterruptedException {
        try {
            result.get(Math.max(0, deadlineNanos - System.nanoTime()), TimeUnit.NANOSECONDS);
        } catch (ExecutionException | java.util.concurrent.TimeoutException e) {
            // The caller looks at the future.
        }
    }

    /** Asks about each input that has no request under way, and returns the answers that have come by the deadline. */
    List<Answer> fetch(List<TeamInputProgress> inputs, SnapshotTime time, long deadlineNanos)
            throws InterruptedException {
        inputs.stream()
                .filter(input -> input.isDescribed() && !requests.containsKey(input))
                .collect(Collectors.partitioningBy(slow::contains))
                .forEach((isSlow, group) -> ask(group, time, isSlow ? LONG_TIMEOUT_MS : SHORT_TIMEOUT_MS));
        for (Request request : requests.values()) {
            if (request.time().equals(time)) {
                awaitUntil(request.all(), deadlineNanos);
            }
        }
        List<Answer> answers = new ArrayList<>();
        requests.entrySet().removeIf(request -> take(request.getKey(), request.getValue(), answers));
        return answers;
    }

    boolean isWaiting() {
        return !requests.isEmpty();
    }

    private void ask(List<TeamInputProgress> inputs, SnapshotTime time, int timeoutMs) {
        if (inputs.isEmpty()) {
            return;
        }
        Map<TopicPartition, OffsetSpec> asked = new HashMap<>();
        inputs.forEach(input -> partitionsOf(input).forEach(partition -> asked.put(partition, OffsetSpec.latest())));
        ListOffsetsResult written =
                admin.listOffsets(asked, new ListOffsetsOptions(IsolationLevel.READ_UNCOMMITTED).timeoutMs(timeoutMs));
        ListOffsetsResult readable =
                admin.listOffsets(asked, new ListOffsetsOptions(IsolationLevel.READ_COMMITTED).timeoutMs(timeoutMs));
        for (TeamInputProgress input : inputs) {
            var ofWritten =
                    partitionsOf(input).stream().collect(Collectors.toMap(key -> key, written::partitionResult));
            var ofReadable =
                    partitionsOf(input).stream().collect(Collectors.toMap(key -> key, readable::partitionResult));
            KafkaFuture<Void> all =
                    KafkaFuture.allOf(Stream.concat(ofWritten.values().stream(), ofReadable.values().stream())
                            .toArray(KafkaFuture<?>[]::new));
            requests.put(input, new Request(time, input.topicId(), ofWritten, ofReadable, all));
        }
    }

    /** Returns whether the request has ended. A failure shows as the input's lag. */
    private boolean take(TeamInputProgress input, Request request, List<Answer> answers) {
        if (!request.topicId().equals(input.topicId())) {
            return true;
        } else if (!request.all().isDone()) {
            return false;
        }
        if (isSlow(request.time().nanos())) {
            slow.add(input);
        } else {
            slow.remove(input);
        }
        if (!request.all().isCompletedExceptionally()) {
            answers.add(new Answer(input, request.time(), offsets(request.written()), offsets(request.readable())));
        }
        return true;
    }

    static boolean isSlow(long askedAtNanos) {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - askedAtNanos) > SHORT_TIMEOUT_MS / 2;
    }

    private static List<TopicPartition> partitionsOf(TeamInputProgress input) {
        return Objects.requireNonNull(input.partitions());
    }

    private static Map<TopicPartition, Long> offsets(Map<TopicPartition, KafkaFuture<ListOffsetsResultInfo>> results) {
        Map<TopicPartition, Long> offsets = new HashMap<>();
        results.forEach((partition, result) ->
                offsets.put(partition, KafkaErrors.await(result).offset()));
        return offsets;
    }
}
