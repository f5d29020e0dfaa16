package dev.tarry.topics.routes;

import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.TopicWritabilityCheck;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/** The thread behind a {@link RouteTopicCache}. It decides which topics are refreshed when, and forgets unused ones. */
final class RouteTopicCheckLoop implements AutoCloseable {
    private static final long KEEP_EXISTING_NANOS = Duration.ofMinutes(15).toNanos();
    private static final long KEEP_MISSING_NANOS = Duration.ofMinutes(1).toNanos();
    private static final long REJECTION_NANOS = Duration.ofMinutes(10).toNanos();
    private static final long MIN_IDLE_REFRESH_NANOS = Duration.ofSeconds(3).toNanos();
    private static final long IDLE_REFRESH_NANOS_PER_TOPIC =
            Duration.ofMillis(10).toNanos();
    private static final long LIST_SOON_MS = 250;

    /** A topic that is due for a refresh within this time joins the current call, so that calls stay few. */
    private static final long BATCH_WINDOW_NANOS = Duration.ofMillis(250).toNanos();

    private final Map<String, WatchedTopic> watched;
    private final RouteTopicProvisioner provisioner;
    private final LongSupplier distrustedAtNanos;
    private final SupervisedLoop loop;
    private long nextIdleRefreshNanos = System.nanoTime();
    private volatile Consumer<String> onUnavailable = topic -> {};
    private volatile boolean refusedLately;

    /** @param distrustedAtNanos settings that were read before this are read again */
    RouteTopicCheckLoop(
            Map<String, WatchedTopic> watched,
            RouteTopicProvisioner provisioner,
            LongSupplier distrustedAtNanos,
            Supervisor supervisor) {
        this.watched = watched;
        this.provisioner = provisioner;
        this.distrustedAtNanos = distrustedAtNanos;
        loop = supervisor.loop("tarry-routes", this::refreshWhatIsDue);
    }

    void start() {
        loop.start();
    }

    void whenUnavailable(Consumer<String> listener) {
        onUnavailable = listener;
    }

    void refreshNow(WatchedTopic topic) {
        if (!topic.urgent) {
            topic.urgent = true;
            loop.wake();
        }
    }

    /** For when a route was refused, perhaps because the list of topics is out of date. */
    void listSoon() {
        if (!refusedLately) {
            refusedLately = true;
            loop.wake();
        }
    }

    @Override
    public void close() {
        loop.close();
    }

    /** Returns the nanoseconds until there is more to do. */
    private long refreshWhatIsDue() {
        long now = System.nanoTime();
        watched.values().forEach(topic -> expireRejection(topic, now));
        watched.values().removeIf(topic -> isForgotten(topic, now));
        List<WatchedTopic> due = dueTopics(now);
        if (!due.isEmpty()) {
            try {
                provisioner.refresh(due, distrustedAtNanos.getAsLong());
            } finally {
                for (WatchedTopic topic : due) {
                    // A caller may have come during an idle refresh, which creates nothing, and still needs its own.
                    topic.urgent = topic.idle && topic.urgent;
                    WatchedTopic.Answer answer = topic.answer;
                    if (answer != null && !(answer.state() instanceof TopicState.Ready)) {
                        onUnavailable.accept(topic.name);
                    }
                }
            }
        }
        if (provisioner.listIfOld(refusedLately)) {
            refusedLately = false;
        }
        long after = System.nanoTime();
        long pause = nextIdleRefreshNanos - after;
        for (WatchedTopic topic : watched.values()) {
            if (topic.urgent) {
                return 0;
            } else if (topic.isInUse(after)) {
                pause = Math.min(pause, topic.nextRefreshNanos - after);
            }
        }
        return refusedLately ? Math.min(pause, TimeUnit.MILLISECONDS.toNanos(LIST_SOON_MS)) : pause;
    }

    private List<WatchedTopic> dueTopics(long now) {
        boolean idleDue = now - nextIdleRefreshNanos >= 0;
        boolean inUseDue =
                watched.values().stream().anyMatch(topic -> topic.isInUse(now) && topic.nextRefreshNanos - now <= 0);
        List<WatchedTopic> due = new ArrayList<>();
        for (WatchedTopic topic : watched.values()) {
            boolean inUse = topic.isInUse(now);
            if (topic.urgent || (inUseDue && inUse && topic.nextRefreshNanos - now <= BATCH_WINDOW_NANOS)) {
                topic.idle = false;
                due.add(topic);
            } else if (idleDue && !inUse && (topic.expected || topic.route == null)) {
                topic.idle = topic.route != null;
                due.add(topic);
            }
        }
        if (idleDue) {
            nextIdleRefreshNanos = now + Math.max(MIN_IDLE_REFRESH_NANOS, due.size() * IDLE_REFRESH_NANOS_PER_TOPIC);
        }
        return due;
    }

    private static void expireRejection(WatchedTopic topic, long now) {
        TopicWritabilityCheck.Rejection rejection = topic.rejection;
        if (rejection != null && now - rejection.atNanos() > REJECTION_NANOS) {
            topic.rejection = null;
        }
    }

    private static boolean isForgotten(WatchedTopic topic, long now) {
        return topic.route != null
                && topic.rejection == null
                && now - topic.usedAtNanos > (topic.expected ? KEEP_EXISTING_NANOS : KEEP_MISSING_NANOS);
    }
}
