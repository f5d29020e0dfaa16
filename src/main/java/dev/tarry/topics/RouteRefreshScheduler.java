package dev.tarry.topics;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InterruptException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The thread behind a {@link RouteDirectory}. It decides which topics are refreshed when, and forgets unused ones. */
final class RouteRefreshScheduler implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(RouteRefreshScheduler.class);
    private static final long KEEP_EXISTING_NANOS = Duration.ofMinutes(15).toNanos();
    private static final long KEEP_MISSING_NANOS = Duration.ofMinutes(1).toNanos();
    private static final long REJECTION_NANOS = Duration.ofMinutes(10).toNanos();
    private static final long MIN_IDLE_REFRESH_NANOS = Duration.ofSeconds(3).toNanos();
    private static final long IDLE_REFRESH_NANOS_PER_TOPIC =
            Duration.ofMillis(10).toNanos();
    private static final long BACK_OFF_MS = 250;

    /** A topic that is due for a refresh within this time joins the current call, so that calls stay few. */
    private static final long BATCH_WINDOW_NANOS = Duration.ofMillis(250).toNanos();

    private final Map<String, WatchedTopic> watched;
    private final RouteTopicRefresher refresher;
    private final LongSupplier distrustedAtNanos;
    private final Thread thread = new Thread(this::run, "tarry-routes");
    private long nextIdleRefreshNanos = System.nanoTime();
    private volatile Consumer<String> onUnavailable = topic -> {};
    private volatile boolean refusedLately;
    private volatile boolean closed;

    /** @param distrustedAtNanos settings that were read before this are read again */
    RouteRefreshScheduler(
            Map<String, WatchedTopic> watched, RouteTopicRefresher refresher, LongSupplier distrustedAtNanos) {
        this.watched = watched;
        this.refresher = refresher;
        this.distrustedAtNanos = distrustedAtNanos;
    }

    void start() {
        thread.setDaemon(true);
        thread.start();
    }

    void whenUnavailable(Consumer<String> listener) {
        onUnavailable = listener;
    }

    void refreshNow(WatchedTopic topic) {
        if (!topic.urgent) {
            topic.urgent = true;
            LockSupport.unpark(thread);
        }
    }

    /** For when a route was refused, perhaps because the list of topics is out of date. */
    void listSoon() {
        if (!refusedLately) {
            refusedLately = true;
            LockSupport.unpark(thread);
        }
    }

    @Override
    public void close() {
        closed = true;
        thread.interrupt();
        try {
            thread.join(5_000);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void run() {
        try {
            while (!closed) {
                try {
                    LockSupport.parkNanos(this, refreshWhatIsDue());
                } catch (InterruptException e) {
                    return;
                } catch (KafkaException e) {
                    log.debug("Kafka did not answer about the routes' topics", e);
                    Thread.sleep(BACK_OFF_MS);
                } catch (RuntimeException | OutOfMemoryError e) {
                    // No new route is delivered to without this thread, so it must not die.
                    log.error("Checking the routes' topics failed, and will be tried again", e);
                    Thread.sleep(BACK_OFF_MS);
                }
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Returns the nanoseconds until there is more to do. */
    private long refreshWhatIsDue() {
        long now = System.nanoTime();
        watched.values().forEach(topic -> expireRejection(topic, now));
        watched.values().removeIf(topic -> isForgotten(topic, now));
        List<WatchedTopic> due = dueTopics(now);
        if (!due.isEmpty()) {
            try {
                refresher.refresh(due, distrustedAtNanos.getAsLong());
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
        if (refresher.listIfOld(refusedLately)) {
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
        return refusedLately ? Math.min(pause, TimeUnit.MILLISECONDS.toNanos(BACK_OFF_MS)) : pause;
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
        WatchedTopic.Rejection rejection = topic.rejection;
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
