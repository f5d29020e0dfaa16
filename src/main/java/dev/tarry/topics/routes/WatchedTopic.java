package dev.tarry.topics.routes;

import dev.tarry.error.Refusal;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.DescribedTopicConfig;
import dev.tarry.topics.setup.TopicWritabilityCheck.Rejection;
import java.time.Duration;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;

/** A topic whose state the cache keeps. Only the cache's thread touches the fields that are not volatile. */
final class WatchedTopic {
    static final long IN_USE_NANOS = Duration.ofSeconds(10).toNanos();

    /** A state, with the times at which Kafka was asked and at which it answered. */
    record Answer(TopicState state, long requestedAtNanos, long receivedAtNanos) {}

    final String name;

    /** Null for the dead-letter and connections topics, which are watched whether or not they are in use. */
    final @Nullable Route route;

    /** When a caller last asked for the state. */
    volatile long usedAtNanos;

    /** When a write last failed. An answer that was requested earlier is never used. */
    volatile long writeFailedAtNanos;

    /** Since when callers have been told {@code Unknown}, or null. */
    volatile @Nullable Long unknownSinceNanos;

    volatile @Nullable Answer answer;
    volatile @Nullable Rejection rejection;

    /** Whether a caller wants it refreshed at once. */
    volatile boolean urgent;

    /** Why the last attempt to create the topic failed. */
    volatile @Nullable Throwable creationFailure;

    volatile boolean creating;
    volatile long nextCreationNanos;

    long nextRefreshNanos;

    /** Whether the refresh under way is only to keep the answer current. It then creates nothing and logs nothing. */
    boolean idle;

    /** Whether it exists or is being created, so that it is worth refreshing while idle. */
    boolean expected;

    Uuid id = Uuid.ZERO_UUID;

    /** Null until read. */
    @Nullable
    DescribedTopicConfig settings;

    long settingsAtNanos;

    WatchedTopic(String name, @Nullable Route route, long nowNanos) {
        this.name = name;
        this.route = route;
        usedAtNanos = nowNanos;
        writeFailedAtNanos = nowNanos;
        nextRefreshNanos = nowNanos;
        nextCreationNanos = nowNanos;
    }

    boolean isReady() {
        Answer last = answer;
        return last != null && last.state() instanceof TopicState.Ready;
    }

    /** Why it could not be written by the last answer, or null. */
    @Nullable
    String problem() {
        Answer last = answer;
        return last != null && last.state() instanceof TopicState.Unavailable unavailable ? unavailable.reason() : null;
    }

    boolean isReplacedIn(TopicWatcher.Answer described) {
        return !id.equals(Uuid.ZERO_UUID) && described.isReplaced(name, id.toString());
    }

    /** The dead-letter and connections topics count as in use for as long as they are not ready. */
    boolean isInUse(long nowNanos) {
        return nowNanos - usedAtNanos < IN_USE_NANOS || (route == null && !isReady());
    }

    /** The subject of a log line. */
    String label() {
        return route == null ? "The topic " + name : "The route " + Refusal.quote(route);
    }
}
