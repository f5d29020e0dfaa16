package dev.tarry.topics;

import dev.tarry.config.Settings;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.common.InvalidRecordException;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.InvalidTimestampException;
import org.apache.kafka.common.errors.RecordBatchTooLargeException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Answers questions about routes from memory, while one thread keeps the answers true.
 *
 * <p>One failed write aborts a transaction that other routes share, so a topic is checked before it is written. Only
 * topics that were asked about lately are checked, twice a second and all in one call. An answer that is a few seconds
 * old is not given out: the caller hears {@code Unknown}, and the thread wakes.
 */
public final class RouteDirectory implements RouteTopics, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(RouteDirectory.class);

    private static final TopicState UNKNOWN = new TopicState.Unknown();
    private static final long TRUST_NANOS = Duration.ofSeconds(3).toNanos();
    private static final long LATELY_NANOS = Duration.ofSeconds(10).toNanos();
    private static final long REJECTION_NANOS = Duration.ofMinutes(10).toNanos();
    private static final long IDLE_NANOS = Duration.ofSeconds(5).toNanos();
    private static final long BACK_OFF_NANOS = Duration.ofMillis(250).toNanos();

    /** A topic whose turn is this near joins the call being made, so that topics fall into step. */
    private static final long NEAR_NANOS = Duration.ofMillis(250).toNanos();

    private static final int MAX_WATCHED = 100_000;

    private final TopicNames names;
    private final Admin admin;
    private final RouteAdmission admission;
    private final RouteTopicRefresher refresher;
    private final Map<String, WatchedTopic> watched = new ConcurrentHashMap<>();
    private final Thread thread = new Thread(this::run, "tarry-routes");

    private volatile long trustedSinceNanos = System.nanoTime();
    private volatile Consumer<String> onUnavailable = topic -> {};
    private volatile boolean refusedLately;
    private volatile boolean closed;

    private RouteDirectory(Settings settings, Installation installation) {
        names = installation.names();
        admission = new RouteAdmission(settings, names);
        Map<String, Object> timeouts = settings.kafka().containsKey(AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG)
                ? Map.of()
                : Map.of(
                        AdminClientConfig.REQUEST_TIMEOUT_MS_CONFIG, 2_000,
                        AdminClientConfig.DEFAULT_API_TIMEOUT_MS_CONFIG, 10_000);
        admin = KafkaClients.admin(settings, "routes", timeouts);
        refresher = new RouteTopicRefresher(settings, installation, admission, admin);
    }

    /** Returns once the existing routes are known. */
    public static RouteDirectory start(Settings settings, Installation installation) {
        RouteDirectory directory = new RouteDirectory(settings, installation);
        try {
            directory.refresher.list();
        } catch (KafkaException e) {
            directory.admin.close(Duration.ZERO);
            throw new StartupException("Cannot list Kafka's topics: " + KafkaErrors.rootMessage(e) + ".", e);
        }
        directory.thread.setDaemon(true);
        directory.thread.start();
        return directory;
    }

    @Override
    public void admit(Route route) {
        try {
            if (admission.admit(route)) {
                state(route, false);
            }
        } catch (Refusal refusal) {
            if (refusal.code() != ErrorCode.FORBIDDEN && !refusedLately) {
                refusedLately = true;
                LockSupport.unpark(thread);
            }
            throw refusal;
        }
    }

    @Override
    public TopicState state(Route route, boolean retry) {
        if (route.isUserTopic()) {
            try {
                admission.checkUserTopic(route);
            } catch (Refusal refusal) {
                return new TopicState.Unavailable(refusal.code(), refusal.getMessage());
            }
            if (retry) {
                return new TopicState.Unavailable(ErrorCode.FORBIDDEN, "a topic: route has no retries");
            }
        }
        String name = retry ? names.retryTopicOf(route) : names.topicOf(route);
        long now = System.nanoTime();
        WatchedTopic topic = watched.get(name);
        if (topic == null) {
            if (watched.size() >= MAX_WATCHED) {
                return UNKNOWN;
            }
            topic = watched.computeIfAbsent(name, key -> new WatchedTopic(key, route, now));
        }
        topic.askedAtNanos = now;
        WatchedTopic.Answer answer = topic.answer;
        if (answer != null && now - answer.atNanos() < TRUST_NANOS && answer.atNanos() - trustedSinceNanos > 0) {
            return answer.state();
        }
        if (!topic.urgent) {
            topic.urgent = true;
            LockSupport.unpark(thread);
        }
        return UNKNOWN;
    }

    /** The routes that had a topic when Kafka was last asked, at most half a minute ago. */
    public Set<Route> routes() {
        return admission.routes();
    }

    /** Sets the one listener, which hears a topic's name on the directory's thread each time it is found unfit or gone. */
    public void whenUnavailable(Consumer<String> listener) {
        onUnavailable = listener;
    }

    /** Forgets every answer, also those on their way. For after a failed transaction, which one of them may have caused. */
    public void distrust() {
        trustedSinceNanos = System.nanoTime();
    }

    /**
     * Learns from a write that the broker refused. Some causes cannot be seen beforehand: a limit on timestamps, a
     * broker's own validation, or a size limit that Tarry may not read. Such a topic is not tried in the same way again
     * until its settings change or ten minutes pass.
     *
     * @param recordBytes the refused record's size, counted as {@link TopicState.Ready#maxRecordBytes()} is
     */
    public void rejected(String topicName, int recordBytes, Throwable error) {
        WatchedTopic topic = watched.get(topicName);
        boolean tooLarge = error instanceof RecordTooLargeException || error instanceof RecordBatchTooLargeException;
        if (topic != null
                && (tooLarge
                        || error instanceof InvalidTimestampException
                        || error instanceof InvalidRecordException)) {
            topic.rejection = new WatchedTopic.Rejection(
                    KafkaErrors.rootMessage(error), tooLarge ? Math.max(1, recordBytes) : 0, System.nanoTime());
        }
        distrust();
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
        admin.close(Duration.ZERO);
    }

    private void run() {
        while (!closed) {
            long pauseNanos = BACK_OFF_NANOS;
            try {
                pauseNanos = round();
            } catch (InterruptException e) {
                return;
            } catch (KafkaException e) {
                log.debug("Kafka did not answer about the routes' topics", e);
            } catch (RuntimeException | OutOfMemoryError e) {
                // Nothing fires without this thread, so it outlives whatever one round does.
                log.error("Checking the routes' topics failed, and will be tried again", e);
            }
            LockSupport.parkNanos(this, pauseNanos);
        }
    }

    /** Returns how long there is nothing to do. */
    private long round() {
        long now = System.nanoTime();
        watched.values().removeIf(topic -> isForgotten(topic, now));
        boolean turn = watched.values().stream().anyMatch(topic -> isInUse(topic, now) && hasTurn(topic, now, 0));
        List<WatchedTopic> due = new ArrayList<>();
        for (WatchedTopic topic : watched.values()) {
            if (topic.urgent || (turn && isInUse(topic, now) && hasTurn(topic, now, NEAR_NANOS))) {
                due.add(topic);
            }
        }
        if (!due.isEmpty()) {
            try {
                refresher.look(due, trustedSinceNanos);
            } finally {
                due.forEach(topic -> topic.urgent = false);
            }
            for (WatchedTopic topic : due) {
                WatchedTopic.Answer answer = topic.answer;
                if (answer != null && !(answer.state() instanceof TopicState.Ready)) {
                    onUnavailable.accept(topic.name);
                }
            }
        }
        if (refresher.listIfOld(refusedLately)) {
            refusedLately = false;
        }
        long after = System.nanoTime();
        long pause = refusedLately ? BACK_OFF_NANOS : IDLE_NANOS;
        for (WatchedTopic topic : watched.values()) {
            if (topic.urgent) {
                return 0;
            } else if (isInUse(topic, after)) {
                pause = Math.min(pause, topic.nextLookNanos - after);
            }
        }
        return pause;
    }

    private static boolean hasTurn(WatchedTopic topic, long now, long slackNanos) {
        return topic.nextLookNanos - now <= slackNanos;
    }

    private static boolean isInUse(WatchedTopic topic, long now) {
        return now - topic.askedAtNanos < LATELY_NANOS;
    }

    private static boolean isForgotten(WatchedTopic topic, long now) {
        WatchedTopic.Rejection rejection = topic.rejection;
        if (rejection != null && now - rejection.atNanos() > REJECTION_NANOS) {
            topic.rejection = null;
        }
        // Kept well past its last use, so that a write which fails late still finds it.
        return topic.rejection == null && now - topic.askedAtNanos > 6 * LATELY_NANOS;
    }
}
