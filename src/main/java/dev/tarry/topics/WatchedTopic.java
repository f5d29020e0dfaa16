package dev.tarry.topics;

import dev.tarry.schedule.Route;
import org.apache.kafka.common.Uuid;
import org.jspecify.annotations.Nullable;

/** A topic that someone asked about lately. Only the directory's thread touches the fields that are not volatile. */
final class WatchedTopic {

    /** @param atNanos when Kafka was asked, which is before it answered */
    record Answer(TopicState state, long atNanos) {}

    /** A write that the broker refused although the topic looked fit. It counts until the topic changes. */
    record Rejection(String reason, int tooLargeBytes, long atNanos) {}

    final String name;
    final Route route;

    volatile long askedAtNanos;
    volatile @Nullable Answer answer;
    volatile @Nullable Rejection rejection;

    /** Whether a caller is waiting for an answer. */
    volatile boolean urgent;

    /** Why the last try to create the topic failed. */
    volatile @Nullable Throwable creationFailure;

    volatile boolean creating;

    long nextLookNanos;
    long nextCreationNanos;
    boolean onlyNeededSettings;
    Uuid id = Uuid.ZERO_UUID;

    /** Null until read, and empty if Tarry may not read them. */
    @Nullable
    DescribedTopicConfig settings;

    long settingsAtNanos;

    WatchedTopic(String name, Route route, long nowNanos) {
        this.name = name;
        this.route = route;
        askedAtNanos = nowNanos;
        nextLookNanos = nowNanos;
        nextCreationNanos = nowNanos;
    }
}
