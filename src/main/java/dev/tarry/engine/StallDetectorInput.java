package dev.tarry.engine;

import dev.tarry.controls.RouteControl;
import dev.tarry.engine.catchup.CatchUpMonitor;
import dev.tarry.engine.progress.StallDetector;
import dev.tarry.engine.query.Queries;
import dev.tarry.engine.streams.EngineClientSupplier;
import dev.tarry.schedule.Route;
import dev.tarry.store.CommittedState;
import dev.tarry.store.StoreException;
import dev.tarry.store.entry.EntryKind;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.KafkaStreams;
import org.jspecify.annotations.Nullable;

/** Tells the {@link StallDetector} what one run of Kafka Streams has to do, and what is known to hold it up. */
record StallDetectorInput(
        StreamsDependencies shared,
        KafkaStreams streams,
        EngineClientSupplier clients,
        CatchUpMonitor catchUp,
        StreamsFailureHandler failures,
        AtomicLong restored)
        implements StallDetector.Work {

    @Override
    public boolean isInContact() {
        return catchUp.isInContact();
    }

    @Override
    public boolean isRebalancing() {
        // Streams can call itself running with a partition for which it has failed to make a task.
        return streams.state() != KafkaStreams.State.RUNNING || !partitions().containsAll(clients.assignedPartitions());
    }

    @Override
    public long restoredRecords() {
        return restored.get();
    }

    @Override
    public Set<Integer> partitions() {
        return shared.active().numbers();
    }

    @Override
    public Map<TopicPartition, Long> unreadInput() {
        // The engine reads nothing while the look-ahead scan needs the CPU.
        if (catchUp.needsInputPaused()) {
            return Map.of();
        }
        Set<Integer> own = partitions();
        Map<TopicPartition, Long> unread = new HashMap<>(catchUp.committedWhereUnread());
        unread.keySet().removeIf(partition -> !own.contains(partition.partition()));
        return unread;
    }

    @Override
    public Map<?, ?> overdueQueues(int partition) {
        CommittedState state = shared.active().get(partition);
        try {
            return state == null
                    ? Map.of()
                    : state.dueQueues(this::mustNotWait, shared.clock().clock().millis() - Queries.OVERDUE_MS);
        } catch (StoreException closedOrFailing) {
            return Map.of();
        }
    }

    @Override
    public @Nullable String whyNotCommitting() {
        String failure = failures.recentTransactionFailure();
        return failure == null ? null : "the last transaction failed: " + failure;
    }

    @Override
    public @Nullable String whyFiringWaits() {
        String why = shared.hold().get();
        why = why != null || catchUp.heldMs() == 0 ? why : catchUp.describeLag();
        why = why != null ? why : shared.routes().unjudged();
        return why != null ? why : shared.limiter().describeFailure();
    }

    /** A pause, a rate, a broken topic and a team input's backlog concern some routes alone, and are reported as such. */
    private boolean mustNotWait(Route route, EntryKind kind) {
        RouteControl control = shared.controls().of(route);
        return !control.paused()
                && !catchUp.waitsForTeamInput(route)
                && (control.rate() == null || shared.limiter().describeFailure() != null)
                && !shared.routes().isUnavailable(route, kind == EntryKind.RETRY);
    }
}
