package dev.tarry.engine.query;

import dev.tarry.config.HostPort;
import dev.tarry.engine.streams.PassThroughPartitioner;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.CommittedState;
import dev.tarry.store.StateFolders;
import dev.tarry.store.StoreException;
import dev.tarry.store.entry.QueuePosition;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyQueryMetadata;
import org.apache.kafka.streams.errors.StreamsException;
import org.apache.kafka.streams.processor.StreamPartitioner;
import org.apache.kafka.streams.state.HostInfo;
import org.jspecify.annotations.Nullable;

/**
 * Reads the committed schedules of this instance's partitions, and says who has the others. It is safe on any thread
 * and never holds up firing. A partition that is not active here is refused as {@code unavailable}.
 */
public final class Queries {
    /** A schedule counts as overdue once it is this late. */
    public static final long OVERDUE_MS = 1_000;

    /** In each partition, since counting reads the rows. */
    public static final long MAX_OVERDUE_COUNTED = 10_000;

    private final Supplier<KafkaStreams> streams;
    private final ActivePartitions active;
    private final RecentActivity activity;
    private final int partitions;
    private final HostInfo self;
    private final RouteProblems problems;

    public Queries(
            Supplier<KafkaStreams> streams,
            ActivePartitions active,
            RecentActivity activity,
            int partitions,
            String advertised,
            RouteProblems problems) {
        this.problems = problems;
        this.streams = streams;
        this.active = active;
        this.activity = activity;
        this.partitions = partitions;
        this.self = HostInfo.buildFromEndpoint(advertised);
    }

    /** Of this instance, whichever partitions it had then. */
    public RecentActivity activity() {
        return activity;
    }

    public int partitions() {
        return partitions;
    }

    /** The advertised {@code host:port} of the partition's owner, or empty if that is this instance. */
    public Optional<String> owner(int partition) {
        if (active.get(partition) != null) {
            return Optional.empty();
        }
        StreamPartitioner<Integer, Object> asked = new PassThroughPartitioner<>((key, value) -> key);
        KeyQueryMetadata metadata;
        try {
            metadata = streams.get().queryMetadataForKey(StateFolders.STORE_NAME, partition, asked);
        } catch (StreamsException | IllegalStateException e) {
            throw moving(partition);
        }
        HostInfo host = metadata == null ? HostInfo.unavailable() : metadata.activeHost();
        if (host.equals(self) || host.equals(HostInfo.unavailable())) {
            throw moving(partition);
        }
        return Optional.of(HostPort.format(host.host(), host.port()));
    }

    public Optional<Schedule> find(int partition, Route route, ByteString id) {
        return read(partition, state -> Optional.ofNullable(state.find(route, id)));
    }

    /**
     * A partition's schedules in firing order.
     *
     * @param route null for every route
     * @param from inclusive: {@code new QueuePosition(fromMs, 0)} for a time, or the {@code next()} of the last one seen
     * @param toMs inclusive
     */
    public List<CommittedState.Found> page(
            int partition, @Nullable Route route, QueuePosition from, long toMs, int limit) {
        return read(partition, state -> state.page(route, from, toMs, limit));
    }

    /** As {@link #page}, of the retries and replays that wait. */
    public List<CommittedState.Found> retryingPage(
            int partition, @Nullable Route route, QueuePosition from, long toMs, int limit) {
        return read(partition, state -> state.retryingPage(route, from, toMs, limit));
    }

    public List<CommittedState.Found> rememberedPage(int partition, QueuePosition from, long toMs, int limit) {
        return read(partition, state -> state.rememberedPage(from, toMs, limit));
    }

    /** How many retries and replays each route has waiting in a partition, from counters. */
    public Map<Route, Long> retryingCounts(int partition) {
        return read(partition, CommittedState::retryingCounts);
    }

    /** How many schedules each route has pending in a partition, from counters. */
    public Map<Route, Long> counts(int partition) {
        return read(partition, CommittedState::counts);
    }

    /** How many of a route's schedules in a partition are due by this time. It stops counting at {@code most}. */
    public long countDue(int partition, Route route, long untilMs, long most) {
        return read(partition, state -> state.countDue(route, untilMs, most));
    }

    /** A route's earliest due time in a partition if that is before {@code beforeMs}, or else {@code beforeMs}. */
    public long nextDueMs(int partition, Route route, long beforeMs) {
        return read(partition, state -> state.nextDueMs(route, beforeMs));
    }

    /** Why the route's deliveries in these partitions cannot go out, or null. It may wait for Kafka until the deadline. */
    public @Nullable String problemOf(Route route, List<Integer> partitions, long deadlineNanos) {
        boolean hasRetries =
                partitions.stream().anyMatch(partition -> read(partition, state -> state.hasRetries(route)));
        return problems.of(route, hasRetries, deadlineNanos);
    }

    /** What became of the command at this offset of the internal topic or the input. Empty until it is committed. */
    public Optional<RecentOutcomes.Committed> outcome(
            int partition, boolean internal, long offset, Predicate<Route> mayKnow) {
        RecentOutcomes outcomes = active.outcomes(partition, internal);
        if (outcomes == null) {
            throw moving(partition);
        }
        return Optional.ofNullable(outcomes.get(offset, mayKnow));
    }

    private <T> T read(int partition, Function<CommittedState, T> query) {
        CommittedState state = active.get(partition);
        if (state == null) {
            throw moving(partition);
        }
        try {
            return query.apply(state);
        } catch (StoreException e) {
            throw moving(partition);
        }
    }

    private static Refusal moving(int partition) {
        return new Refusal(
                ErrorCode.UNAVAILABLE, "partition " + partition + " is being moved or restored; try again shortly");
    }
}
