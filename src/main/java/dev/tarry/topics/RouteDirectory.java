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
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.apache.kafka.common.InvalidRecordException;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.InvalidTimestampException;
import org.apache.kafka.common.errors.RecordBatchTooLargeException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A cache of whether each route's topic can be written, which one background thread refreshes.
 *
 * <p>A failed write aborts a transaction that other routes share, so a topic is checked before it is written. A topic
 * in use is refreshed twice a second, and an idle one every few seconds for a quarter of an hour, so that its next
 * delivery need not wait for Kafka.
 *
 * <p>{@code Ready} stays valid until Kafka says otherwise, however slowly Kafka answers: if it is out of date, the cost
 * is one aborted transaction, and nothing is lost. {@code Unavailable} expires, since it can make dead letters.
 */
public final class RouteDirectory implements RouteTopics, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(RouteDirectory.class);

    private static final TopicState UNKNOWN = new TopicState.Unknown();
    private static final long NOT_READY_VALID_NANOS = Duration.ofSeconds(3).toNanos();

    /** After a failed transaction, how long routes wait for new answers before they go on with the old ones. */
    private static final long DISTRUST_NANOS = Duration.ofSeconds(3).toNanos();

    private static final long REPORT_UNKNOWN_AFTER_NANOS = Duration.ofSeconds(2).toNanos();
    private static final long WARN_EVERY_NANOS = Duration.ofSeconds(30).toNanos();
    private static final long IN_USE_NANOS = Duration.ofSeconds(10).toNanos();
    private static final long KEEP_EXISTING_NANOS = Duration.ofMinutes(15).toNanos();
    private static final long KEEP_MISSING_NANOS = Duration.ofMinutes(1).toNanos();
    private static final long REJECTION_NANOS = Duration.ofMinutes(10).toNanos();
    private static final long MIN_IDLE_REFRESH_NANOS = Duration.ofSeconds(3).toNanos();
    private static final long IDLE_REFRESH_NANOS_PER_TOPIC =
            Duration.ofMillis(10).toNanos();
    private static final long BACK_OFF_MS = 250;

    /** A topic that is due for a refresh within this time joins the current call, so that calls stay few. */
    private static final long BATCH_WINDOW_NANOS = Duration.ofMillis(250).toNanos();

    private static final int MAX_WATCHED = 100_000;

    private final TopicNames names;
    private final HedgedAdmin admin;
    private final RouteAdmission admission;
    private final RouteTopicRefresher refresher;
    private final Map<String, WatchedTopic> watched = new ConcurrentHashMap<>();
    private final WatchedTopic deadLetters;
    private final Route eventsRoute;
    private final Thread thread = daemon(this::run, "tarry-routes");
    private final ExecutorService creatorThread =
            Executors.newSingleThreadExecutor(task -> daemon(task, "tarry-topic-creator"));

    private long nextIdleRefreshNanos = System.nanoTime();
    private volatile long distrustedAtNanos = System.nanoTime();
    private volatile long nextWarningNanos = System.nanoTime();
    private volatile Consumer<String> onUnavailable = topic -> {};
    private volatile boolean refusedLately;
    private volatile boolean closed;

    private RouteDirectory(Settings settings, Installation installation) {
        names = installation.names();
        eventsRoute = Route.toTopic(names.events());
        admission = new RouteAdmission(settings, names);
        admin = new HedgedAdmin(settings, "routes");
        refresher = new RouteTopicRefresher(settings, installation, admission, admin, creatorThread);
        deadLetters = fixedTopic(installation, names.deadLetters());
        watched.put(names.deadLetters(), deadLetters);
        watched.put(names.connections(), fixedTopic(installation, names.connections()));
    }

    /** Returns once the existing routes are known. */
    public static RouteDirectory start(Settings settings, Installation installation) {
        RouteDirectory directory = new RouteDirectory(settings, installation);
        try {
            directory.refresher.list();
        } catch (KafkaException e) {
            directory.close();
            throw new StartupException("Cannot list Kafka's topics: " + KafkaErrors.rootMessage(e) + ".", e);
        }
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
        return state(retry ? names.retryTopicOf(route) : names.topicOf(route), route);
    }

    @Override
    public TopicState eventsState() {
        // Watched as a user's topic is, which is never created here.
        return state(eventsRoute.userTopic(), eventsRoute);
    }

    /** Refuses as {@link #admit} does, but leaves it to the caller to create the topic. */
    public void claim(Route route) {
        refresher.list();
        admission.admit(route);
    }

    /** Makes {@link #routes} current. It blocks. */
    public void listNow() {
        refresher.list();
    }

    private TopicState state(String name, Route route) {
        WatchedTopic topic = watched.get(name);
        if (topic == null) {
            if (watched.size() >= MAX_WATCHED) {
                return UNKNOWN;
            }
            topic = watched.computeIfAbsent(name, key -> new WatchedTopic(key, route, System.nanoTime()));
        }
        return use(topic);
    }

    @Override
    public TopicState deadLetterState() {
        return use(deadLetters);
    }

    /** Why deliveries are waiting for Kafka to describe their topics, or null if none is. It names no route. */
    public @Nullable String unjudged() {
        int count = unjudgedTopics();
        return count == 0
                ? null
                : "deliveries to " + count + (count == 1 ? " topic" : " topics")
                        + " are waiting, because Kafka is slow to describe or create topics";
    }

    /** How many topics callers have been waiting to hear about for over two seconds. */
    public int unjudgedTopics() {
        long now = System.nanoTime();
        return (int) watched.values().stream()
                .filter(topic -> isOverdue(topic, now) && now - topic.usedAtNanos < REPORT_UNKNOWN_AFTER_NANOS)
                .count();
    }

    /** The routes that had a topic when Kafka was last asked, at most half a minute ago. */
    public Set<Route> routes() {
        return admission.routes();
    }

    /** Sets the one listener. The directory's thread calls it each time that a topic is found unwritable or missing. */
    public void whenUnavailable(Consumer<String> listener) {
        onUnavailable = listener;
    }

    /** Call after a failed transaction, which a broken topic may have caused. Every topic is then checked again. */
    public void distrust() {
        distrustedAtNanos = System.nanoTime();
    }

    /**
     * Call when a write has failed. Its topic is not written again until Kafka has described it anew.
     *
     * <p>Some causes cannot be seen in a description: a limit on timestamps, a broker's own validation, or a size limit
     * that Tarry may not read. The same write is then not tried again until the topic's settings change or ten minutes
     * pass.
     *
     * @param recordBytes the refused record's size, counted as {@link TopicState.Ready#maxRecordBytes()} is
     */
    public void rejected(String topicName, int recordBytes, Throwable error) {
        WatchedTopic topic = watched.get(topicName);
        if (topic != null) {
            boolean tooLarge =
                    error instanceof RecordTooLargeException || error instanceof RecordBatchTooLargeException;
            if (tooLarge || error instanceof InvalidTimestampException || error instanceof InvalidRecordException) {
                topic.rejection = new WatchedTopic.Rejection(
                        KafkaErrors.rootMessage(error), tooLarge ? Math.max(1, recordBytes) : 0, System.nanoTime());
            }
            topic.writeFailedAtNanos = System.nanoTime();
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
        creatorThread.shutdownNow();
        admin.close();
    }

    private TopicState use(WatchedTopic topic) {
        long now = System.nanoTime();
        boolean wasIdle = now - topic.usedAtNanos >= IN_USE_NANOS;
        topic.usedAtNanos = now;
        WatchedTopic.Answer answer = topic.answer;
        TopicState state = answer != null && isValid(topic, answer, now) ? answer.state() : null;
        if ((state == null || wasIdle) && !topic.urgent) {
            topic.urgent = true;
            LockSupport.unpark(thread);
        }
        if (state != null && !(state instanceof TopicState.Unknown)) {
            if (topic.unknownSinceNanos != null) {
                topic.unknownSinceNanos = null;
            }
            return state;
        }
        if (topic.unknownSinceNanos == null || wasIdle) {
            topic.unknownSinceNanos = now;
        } else if (isOverdue(topic, now) && now - nextWarningNanos >= 0) {
            nextWarningNanos = now + WARN_EVERY_NANOS;
            log.warn(
                    "Deliveries to {} are waiting, because Kafka is slow to describe or create that topic. They go out"
                            + " once it answers.",
                    topic.name);
        }
        return UNKNOWN;
    }

    private boolean isValid(WatchedTopic topic, WatchedTopic.Answer answer, long now) {
        long distrustedAt = distrustedAtNanos;
        if (answer.requestedAtNanos() - topic.writeFailedAtNanos < 0) {
            return false;
        } else if (answer.state() instanceof TopicState.Ready) {
            return answer.requestedAtNanos() - distrustedAt > 0 || now - distrustedAt > DISTRUST_NANOS;
        }
        return now - answer.receivedAtNanos() < NOT_READY_VALID_NANOS;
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
                refresher.refresh(due, distrustedAtNanos);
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
            } else if (isInUse(topic, after)) {
                pause = Math.min(pause, topic.nextRefreshNanos - after);
            }
        }
        return refusedLately ? Math.min(pause, TimeUnit.MILLISECONDS.toNanos(BACK_OFF_MS)) : pause;
    }

    private List<WatchedTopic> dueTopics(long now) {
        boolean idleDue = now - nextIdleRefreshNanos >= 0;
        boolean inUseDue =
                watched.values().stream().anyMatch(topic -> isInUse(topic, now) && topic.nextRefreshNanos - now <= 0);
        List<WatchedTopic> due = new ArrayList<>();
        for (WatchedTopic topic : watched.values()) {
            boolean inUse = isInUse(topic, now);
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

    /** The dead-letter and connections topics count as in use for as long as they are not ready. */
    private static boolean isInUse(WatchedTopic topic, long now) {
        return now - topic.usedAtNanos < IN_USE_NANOS || (topic.route == null && !topic.isReady());
    }

    private static boolean isOverdue(WatchedTopic topic, long now) {
        Long since = topic.unknownSinceNanos;
        return since != null && topic.usedAtNanos - since > REPORT_UNKNOWN_AFTER_NANOS && isInUse(topic, now);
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

    private static WatchedTopic fixedTopic(Installation installation, String name) {
        WatchedTopic topic = new WatchedTopic(name, null, System.nanoTime());
        topic.id = installation.topicId(name);
        return topic;
    }

    private static Thread daemon(Runnable task, String name) {
        Thread thread = new Thread(task, name);
        thread.setDaemon(true);
        return thread;
    }
}
