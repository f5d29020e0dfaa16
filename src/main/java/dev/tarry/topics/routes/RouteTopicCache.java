package dev.tarry.topics.routes;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.loop.Causes;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.TopicWritabilityCheck;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.apache.kafka.common.InvalidRecordException;
import org.apache.kafka.common.KafkaException;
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
public final class RouteTopicCache implements RouteTopics, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(RouteTopicCache.class);

    private static final TopicState UNKNOWN = new TopicState.Unknown();
    private static final long NOT_READY_VALID_NANOS = Duration.ofSeconds(3).toNanos();

    /** After a failed transaction, how long routes wait for new answers before they go on with the old ones. */
    private static final long DISTRUST_NANOS = Duration.ofSeconds(3).toNanos();

    private static final long REPORT_UNKNOWN_AFTER_NANOS = Duration.ofSeconds(2).toNanos();

    private static final int MAX_WATCHED = 100_000;

    private final TopicNames names;
    private final HedgedAdmin admin;
    private final RouteAdmission admission;
    private final RouteTopicProvisioner provisioner;
    private final Map<String, WatchedTopic> watched = new ConcurrentHashMap<>();
    private final WatchedTopic deadLetters;
    private final Route eventsRoute;
    private final RouteTopicCheckLoop checkLoop;
    private final LogRateLimiter logLimit = new LogRateLimiter(Duration.ofSeconds(30));

    private volatile long distrustedAtNanos = System.nanoTime();

    private RouteTopicCache(Settings settings, Installation installation, Supervisor supervisor) {
        names = installation.names();
        eventsRoute = Route.toTopic(names.events());
        admission = new RouteAdmission(settings, names);
        admin = new HedgedAdmin(settings, "routes");
        provisioner = new RouteTopicProvisioner(settings, installation, admission, admin, supervisor);
        checkLoop = new RouteTopicCheckLoop(watched, provisioner, () -> distrustedAtNanos, supervisor);
        deadLetters = fixedTopic(installation, names.deadLetters());
        watched.put(names.deadLetters(), deadLetters);
        watched.put(names.connections(), fixedTopic(installation, names.connections()));
    }

    /** Returns once the existing routes are known. */
    public static RouteTopicCache start(Settings settings, Installation installation, Supervisor supervisor) {
        RouteTopicCache cache = new RouteTopicCache(settings, installation, supervisor);
        try {
            cache.provisioner.list();
        } catch (KafkaException e) {
            cache.close();
            throw new StartupException("Cannot list Kafka's topics: " + Causes.rootMessage(e) + ".", e);
        }
        cache.checkLoop.start();
        return cache;
    }

    @Override
    public void admit(Route route) {
        try {
            if (admission.admit(route)) {
                state(route, false);
            }
        } catch (Refusal refusal) {
            if (refusal.code() != ErrorCode.FORBIDDEN) {
                checkLoop.listSoon();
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
        provisioner.list();
        admission.admit(route);
    }

    /** Refuses as {@link #admit} does, but changes nothing. */
    public void check(Route route) {
        admission.check(route);
    }

    /** Makes {@link #routes} current. It blocks. */
    public void listNow() {
        provisioner.list();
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

    /** Whether the topic was last found unwritable. Unlike {@link #state}, it does not count as a use of the topic. */
    public boolean isUnavailable(Route route, boolean retry) {
        WatchedTopic topic =
                watched.get(retry && !route.isUserTopic() ? names.retryTopicOf(route) : names.topicOf(route));
        return topic != null && topic.problem() != null;
    }

    /**
     * Why the route's topic, or its retry topic, cannot be written. Null if it can, or if Kafka has not told by the
     * deadline. As with {@link #state}, a topic of Tarry's that is missing is created.
     */
    public @Nullable String awaitProblem(Route route, boolean retry, long deadlineNanos) {
        TopicState state = state(route, retry);
        while (state instanceof TopicState.Unknown && System.nanoTime() - deadlineNanos < 0) {
            LockSupport.parkNanos(Duration.ofMillis(2).toNanos());
            state = state(route, retry);
        }
        return state instanceof TopicState.Unavailable unavailable ? unavailable.reason() : null;
    }

    /** Why the route's topic cannot be written, if this process is using it and has found that. It asks Kafka nothing. */
    public @Nullable String knownProblem(Route route) {
        WatchedTopic topic = watched.get(names.topicOf(route));
        return topic != null && topic.isInUse(System.nanoTime()) ? topic.problem() : null;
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

    /** Sets the one listener. The cache's thread calls it each time that a topic is found unwritable or missing. */
    public void whenUnavailable(Consumer<String> listener) {
        checkLoop.whenUnavailable(listener);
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
                topic.rejection = new TopicWritabilityCheck.Rejection(
                        Causes.rootMessage(error), tooLarge ? Math.max(1, recordBytes) : 0, System.nanoTime());
            }
            topic.writeFailedAtNanos = System.nanoTime();
        }
        distrust();
    }

    @Override
    public void close() {
        checkLoop.close();
        provisioner.close();
        admin.close();
    }

    private TopicState use(WatchedTopic topic) {
        long now = System.nanoTime();
        boolean wasIdle = now - topic.usedAtNanos >= WatchedTopic.IN_USE_NANOS;
        topic.usedAtNanos = now;
        WatchedTopic.Answer answer = topic.answer;
        TopicState state = answer != null && isValid(topic, answer, now) ? answer.state() : null;
        if (state == null || wasIdle) {
            checkLoop.refreshNow(topic);
        }
        if (state != null && !(state instanceof TopicState.Unknown)) {
            if (topic.unknownSinceNanos != null) {
                topic.unknownSinceNanos = null;
            }
            return state;
        }
        if (topic.unknownSinceNanos == null || wasIdle) {
            topic.unknownSinceNanos = now;
        } else if (isOverdue(topic, now) && logLimit.allows()) {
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

    private static boolean isOverdue(WatchedTopic topic, long now) {
        Long since = topic.unknownSinceNanos;
        return since != null && topic.usedAtNanos - since > REPORT_UNKNOWN_AFTER_NANOS && topic.isInUse(now);
    }

    private static WatchedTopic fixedTopic(Installation installation, String name) {
        WatchedTopic topic = new WatchedTopic(name, null, System.nanoTime());
        topic.id = installation.topicId(name);
        return topic;
    }
}
