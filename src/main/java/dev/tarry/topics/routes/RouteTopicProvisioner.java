package dev.tarry.topics.routes;

import static dev.tarry.kafka.KafkaErrors.await;
import static dev.tarry.loop.Causes.rootMessage;
import static dev.tarry.topics.setup.TopicWritabilityCheck.unavailable;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.TopicWatcher;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.DescribedTopicConfig;
import dev.tarry.topics.setup.Installation;
import dev.tarry.topics.setup.NewTopicSettings;
import dev.tarry.topics.setup.TopicAdmin;
import dev.tarry.topics.setup.TopicCreator;
import dev.tarry.topics.setup.TopicWritabilityCheck;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.InvalidTopicException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Describes many topics in one call, and creates those of Tarry's own that are missing. For one thread. */
final class RouteTopicProvisioner implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(RouteTopicProvisioner.class);

    private static final long REFRESH_NANOS = Duration.ofMillis(500).toNanos();
    private static final long REFRESH_WHILE_CREATING_NANOS =
            Duration.ofMillis(20).toNanos();
    private static final long CREATION_RETRY_NANOS = Duration.ofSeconds(2).toNanos();
    private static final long LIST_NANOS = Duration.ofSeconds(30).toNanos();
    private static final int MAX_CREATIONS_PER_CALL = 100;

    /** Settings cost far more to read than partitions do, so the more topics there are, the longer they are cached. */
    private static final long SETTINGS_NANOS_PER_TOPIC = Duration.ofMillis(50).toNanos();

    private static final long MAX_SETTINGS_NANOS = Duration.ofSeconds(30).toNanos();

    private final Settings settings;
    private final TopicNames names;
    private final RouteAdmission admission;
    private final HedgedAdmin admin;
    private final TopicCreator creator;
    private final SupervisedLoop creatorLoop;

    /** A topic is in at most one batch at a time. */
    private final Queue<List<WatchedTopic>> toCreate = new ConcurrentLinkedQueue<>();

    private volatile long listedAtNanos;

    RouteTopicProvisioner(
            Settings settings,
            Installation installation,
            RouteAdmission admission,
            HedgedAdmin admin,
            Supervisor supervisor) {
        this.settings = settings;
        this.names = installation.names();
        this.admission = admission;
        this.admin = admin;
        this.creator = new TopicCreator(settings, admin, installation.replicationFactor());
        creatorLoop = supervisor.loop("tarry-topic-creator", this::createNext);
    }

    @Override
    public void close() {
        creatorLoop.close();
    }

    /** Unlike the other methods, for any thread. */
    void list() {
        try {
            admission.listed(
                    admin.call("list topics", client -> client.listTopics().names()), System.nanoTime());
        } finally {
            // Counted from the end, so that a slow call leaves time for the refreshes.
            listedAtNanos = System.nanoTime();
        }
    }

    /** @param soon whether a route was refused, perhaps because the list is out of date */
    boolean listIfOld(boolean soon) {
        boolean old = System.nanoTime() - listedAtNanos > (soon ? REFRESH_NANOS : LIST_NANOS);
        if (old) {
            list();
        }
        return old;
    }

    /** Gives each topic a new answer, if Kafka gives one. Settings read before {@code sinceNanos} are read again. */
    void refresh(List<WatchedTopic> topics, long sinceNanos) {
        long now = System.nanoTime();
        topics.forEach(topic -> topic.nextRefreshNanos = now + REFRESH_NANOS);
        List<String> topicNames = topics.stream().map(topic -> topic.name).toList();
        TopicWatcher.Answer described =
                TopicWatcher.ask(admin, topicNames, new DescribeTopicsOptions().includeAuthorizedOperations(true));

        long settingsNanos = Math.min(MAX_SETTINGS_NANOS, topics.size() * SETTINGS_NANOS_PER_TOPIC);
        List<ConfigResource> unread = new ArrayList<>();
        for (WatchedTopic topic : topics) {
            if (described.find(topic.name) != null
                    && (!topic.isReady()
                            || topic.isReplacedIn(described)
                            || topic.settingsAtNanos - sinceNanos < 0
                            || now - topic.settingsAtNanos > settingsNanos)) {
                unread.add(TopicAdmin.resource(topic.name));
            }
        }
        Map<ConfigResource, KafkaFuture<Config>> configs = unread.isEmpty()
                ? Map.of()
                : admin.callEach(
                        "describe topic settings",
                        client -> client.describeConfigs(unread).values());

        List<WatchedTopic> missing = new ArrayList<>();
        for (WatchedTopic topic : topics) {
            try {
                TopicDescription description = described.require(topic.name);
                DescribedTopicConfig read =
                        settingsOf(topic, described, configs.get(TopicAdmin.resource(topic.name)), now);
                topic.creationFailure = null;
                topic.expected = true;
                admission.found(topic.name);
                answer(topic, TopicWritabilityCheck.judge(description, read, topic.rejection), now);
            } catch (UnknownTopicOrPartitionException e) {
                missing.add(topic);
            } catch (AuthorizationException e) {
                topic.expected = false;
                answer(topic, unavailable(topic.name, "may not be used by Tarry's Kafka user; grant it Write"), now);
            } catch (RetriableException | AuthenticationException e) {
                // This says nothing about the topic, so the last answer stays.
                log.debug("No answer about {}", topic.name, e);
            } catch (InterruptException e) {
                throw e;
            } catch (KafkaException e) {
                topic.expected = false;
                answer(topic, unavailable(topic.name, "cannot be described: " + rootMessage(e)), now);
            }
        }
        handleMissing(missing, now);
    }

    /** @param call null if the settings that were last read still serve */
    private static DescribedTopicConfig settingsOf(
            WatchedTopic topic, TopicWatcher.Answer described, @Nullable KafkaFuture<Config> call, long now) {
        DescribedTopicConfig before = topic.settings;
        if (call == null) {
            return Objects.requireNonNull(before);
        }
        DescribedTopicConfig read;
        try {
            read = DescribedTopicConfig.of(await(call));
        } catch (AuthorizationException e) {
            // A producer usually has only Write. Kafka's defaults are assumed until a write is refused.
            read = DescribedTopicConfig.UNREADABLE;
        }
        boolean replaced = topic.isReplacedIn(described);
        if (replaced) {
            log.warn("The topic {} was deleted, with any unread records, and has been created again", topic.name);
        }
        if (replaced || (before != null && !read.equals(before))) {
            topic.rejection = null;
        }
        topic.id = described.require(topic.name).topicId();
        topic.settings = read;
        topic.settingsAtNanos = now;
        return read;
    }

    private void handleMissing(List<WatchedTopic> topics, long now) {
        List<WatchedTopic> creatable = new ArrayList<>();
        for (WatchedTopic topic : topics) {
            Throwable failure = topic.creationFailure;
            topic.expected = topic.creating;
            if (topic.idle || (topic.route != null && topic.route.isUserTopic())) {
                // An idle route's topic is not created again: deleting it is how an operator removes the route.
                String remedy = topic.name.equals(names.events()) ? "" : "; create it, since Tarry does not";
                answer(topic, unavailable(topic.name, "does not exist" + remedy), now);
                continue;
            }
            if (failure != null) {
                answer(topic, unavailable(topic.name, "cannot be created: " + describe(failure)), now);
            } else {
                answer(topic, new TopicState.Unknown(), now);
                long tookNanos = System.nanoTime() - now;
                topic.nextRefreshNanos =
                        System.nanoTime() + Math.min(REFRESH_NANOS, REFRESH_WHILE_CREATING_NANOS + 2 * tookNanos);
            }
            if (!topic.creating && now - topic.nextCreationNanos >= 0 && creatable.size() < MAX_CREATIONS_PER_CALL) {
                creatable.add(topic);
            }
        }
        if (creatable.stream().anyMatch(topic -> topic.route != null)) {
            list();
            creatable.removeIf(topic -> refuseIfColliding(topic, now));
        }
        if (!creatable.isEmpty()) {
            for (WatchedTopic topic : creatable) {
                topic.creating = true;
                topic.expected = true;
            }
            // On another thread, since the other routes need their answers meanwhile.
            toCreate.add(creatable);
            creatorLoop.start().wake();
        }
    }

    private boolean refuseIfColliding(WatchedTopic topic, long now) {
        Refusal collision = topic.route == null ? null : admission.collisionOf(topic.route);
        if (collision != null) {
            answer(topic, new TopicState.Unavailable(collision.code(), collision.getMessage()), now);
            topic.nextRefreshNanos = now + REFRESH_NANOS;
        }
        return collision != null;
    }

    private long createNext() {
        List<WatchedTopic> topics = toCreate.poll();
        if (topics == null) {
            return LIST_NANOS;
        }
        create(topics);
        return 0;
    }

    private void create(List<WatchedTopic> topics) {
        try {
            Map<String, KafkaException> failures =
                    creator.create(topics.stream().map(this::specOf).toList());
            for (WatchedTopic topic : topics) {
                KafkaException failure = failures.get(topic.name);
                if (failure instanceof InvalidTopicException && topic.creationFailure == null) {
                    log.warn("Kafka refuses the name of the topic {}: {}", topic.name, rootMessage(failure));
                }
                topic.creationFailure = failure instanceof RetriableException ? null : failure;
            }
        } finally {
            for (WatchedTopic topic : topics) {
                topic.nextCreationNanos = System.nanoTime() + CREATION_RETRY_NANOS;
                topic.creating = false;
            }
        }
    }

    private NewTopicSettings specOf(WatchedTopic topic) {
        return topic.name.equals(names.deadLetters())
                ? NewTopicSettings.deadLetters(settings, topic.name)
                : NewTopicSettings.route(
                        settings, topic.name, topic.route == null ? 1 : settings.get(SettingKeys.ROUTE_PARTITIONS));
    }

    /** Kafka's message for a colliding name quotes the other topic, which the route's sender may not see. */
    private static String describe(Throwable creationFailure) {
        return creationFailure instanceof InvalidTopicException
                ? "Kafka refuses its name; Tarry's log says why"
                : rootMessage(creationFailure);
    }

    private static void answer(WatchedTopic topic, TopicState state, long requestedAtNanos) {
        if (topic.idle && !(state instanceof TopicState.Ready)) {
            // Nothing waits for it. Whoever uses the route next causes a refresh, and that one is logged.
            topic.answer = null;
            return;
        }
        WatchedTopic.Answer before = topic.answer;
        TopicState old = before == null ? null : before.state();
        if (state instanceof TopicState.Unavailable unavailable && !state.equals(old)) {
            log.warn("{} cannot be written: {}", topic.label(), unavailable.reason());
        } else if (state instanceof TopicState.Ready && old instanceof TopicState.Unavailable) {
            log.info("{} can be written again", topic.label());
        }
        topic.answer = new WatchedTopic.Answer(state, requestedAtNanos, System.nanoTime());
    }
}
