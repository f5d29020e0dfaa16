package dev.tarry.topics;

import static dev.tarry.topics.KafkaErrors.await;
import static dev.tarry.topics.KafkaErrors.rootMessage;
import static dev.tarry.topics.TopicWritabilityCheck.unavailable;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.Refusal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.CreateTopicsOptions;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Asks Kafka about many topics in one call, and creates those of Tarry's own that are missing. For one thread. */
final class RouteTopicRefresher {
    private static final Logger log = LoggerFactory.getLogger(RouteTopicRefresher.class);

    private static final long LOOK_NANOS = Duration.ofMillis(500).toNanos();
    private static final long EAGER_LOOK_NANOS = Duration.ofMillis(20).toNanos();
    private static final long CREATION_GAP_NANOS = Duration.ofSeconds(2).toNanos();
    private static final long LIST_NANOS = Duration.ofSeconds(30).toNanos();
    private static final int CREATION_TIMEOUT_MS = 30_000;
    private static final int MAX_CREATIONS_A_CALL = 100;

    /** Settings cost far more to read than partitions do, so the more topics there are, the longer they are kept. */
    private static final long SETTINGS_NANOS_A_TOPIC = Duration.ofMillis(10).toNanos();

    private static final long MAX_SETTINGS_NANOS = Duration.ofSeconds(10).toNanos();

    private final Settings settings;
    private final Installation installation;
    private final RouteAdmission admission;
    private final Admin admin;
    private long listedAtNanos;

    RouteTopicRefresher(Settings settings, Installation installation, RouteAdmission admission, Admin admin) {
        this.settings = settings;
        this.installation = installation;
        this.admission = admission;
        this.admin = admin;
    }

    void list() {
        listedAtNanos = System.nanoTime();
        admission.listed(await(admin.listTopics().names()), listedAtNanos);
    }

    /** @param soon whether a refusal may rest on a list that is out of date */
    boolean listIfOld(boolean soon) {
        boolean old = System.nanoTime() - listedAtNanos > (soon ? LOOK_NANOS : LIST_NANOS);
        if (old) {
            list();
        }
        return old;
    }

    /** Gives each topic a new answer, unless Kafka does not give one. Settings older than {@code since} are read again. */
    void look(List<WatchedTopic> topics, long sinceNanos) {
        long now = System.nanoTime();
        long settingsNanos = Math.min(MAX_SETTINGS_NANOS, topics.size() * SETTINGS_NANOS_A_TOPIC);
        List<ConfigResource> unread = topics.stream()
                .filter(topic -> !isReady(topic)
                        || topic.settingsAtNanos - sinceNanos < 0
                        || now - topic.settingsAtNanos > settingsNanos)
                .map(RouteTopicRefresher::resource)
                .toList();
        Map<String, KafkaFuture<TopicDescription>> descriptions = admin.describeTopics(
                        topics.stream().map(topic -> topic.name).toList(),
                        new DescribeTopicsOptions().includeAuthorizedOperations(true))
                .topicNameValues();
        Map<ConfigResource, KafkaFuture<Config>> configs =
                unread.isEmpty() ? Map.of() : admin.describeConfigs(unread).values();

        List<WatchedTopic> missing = new ArrayList<>();
        for (WatchedTopic topic : topics) {
            topic.nextLookNanos = now + LOOK_NANOS;
            try {
                TopicDescription description = await(Objects.requireNonNull(descriptions.get(topic.name)));
                DescribedTopicConfig read = settingsOf(topic, description, configs.get(resource(topic)), now);
                topic.creationFailure = null;
                answer(topic, TopicWritabilityCheck.judge(description, read, topic.rejection), now);
            } catch (UnknownTopicOrPartitionException e) {
                missing.add(topic);
            } catch (AuthorizationException e) {
                answer(topic, unavailable(topic.name, "is closed to Tarry's Kafka user; grant it Write"), now);
            } catch (RetriableException | AuthenticationException e) {
                // This says nothing about the topic. The old answer runs out by itself.
                log.debug("No answer about {}", topic.name, e);
            } catch (InterruptException e) {
                throw e;
            } catch (KafkaException e) {
                answer(topic, unavailable(topic.name, "cannot be described: " + rootMessage(e)), now);
            }
        }
        missing(missing, now);
    }

    private DescribedTopicConfig settingsOf(
            WatchedTopic topic, TopicDescription description, @Nullable KafkaFuture<Config> call, long now) {
        DescribedTopicConfig before = topic.settings;
        boolean same = description.topicId().equals(topic.id);
        if (call == null && before != null && same) {
            return before;
        }
        DescribedTopicConfig read;
        try {
            ConfigResource resource = resource(topic);
            read = DescribedTopicConfig.of(await(
                    call != null
                            ? call
                            : Objects.requireNonNull(admin.describeConfigs(List.of(resource))
                                    .values()
                                    .get(resource))));
        } catch (AuthorizationException e) {
            // Write alone is what a producer usually has. Kafka's defaults are assumed until a write is refused.
            read = new DescribedTopicConfig(Map.of());
        }
        if (before != null && (!same || !read.equals(before))) {
            topic.rejection = null;
        }
        topic.id = description.topicId();
        topic.settings = read;
        topic.settingsAtNanos = now;
        return read;
    }

    private void missing(List<WatchedTopic> topics, long now) {
        List<WatchedTopic> creatable = new ArrayList<>();
        for (WatchedTopic topic : topics) {
            Throwable failure = topic.creationFailure;
            if (topic.route.isUserTopic()) {
                answer(topic, unavailable(topic.name, "does not exist; create it, since Tarry does not"), now);
                continue;
            }
            if (failure != null && !topic.onlyNeededSettings && TopicSpec.isRefusedConfig(failure)) {
                topic.onlyNeededSettings = true;
                topic.creationFailure = null;
                topic.nextCreationNanos = now;
                failure = null;
            }
            if (failure != null) {
                answer(topic, unavailable(topic.name, "cannot be created: " + rootMessage(failure)), now);
            } else {
                answer(topic, new TopicState.Unknown(), now);
                topic.nextLookNanos = System.nanoTime() + EAGER_LOOK_NANOS + 2 * (System.nanoTime() - now);
            }
            if (!topic.creating && now - topic.nextCreationNanos >= 0 && creatable.size() < MAX_CREATIONS_A_CALL) {
                creatable.add(topic);
            }
        }
        if (!creatable.isEmpty()) {
            list();
            creatable.removeIf(topic -> isTwin(topic, now));
            create(creatable, now);
        }
    }

    private boolean isTwin(WatchedTopic topic, long now) {
        Refusal twin = admission.twinOf(topic.route);
        if (twin != null) {
            answer(topic, new TopicState.Unavailable(twin.code(), twin.getMessage()), now);
            topic.nextLookNanos = now + LOOK_NANOS;
        }
        return twin != null;
    }

    /** Does not wait, since other routes need their answers meanwhile. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback hears every outcome.
    private void create(List<WatchedTopic> topics, long now) {
        List<NewTopic> plans = topics.stream()
                .map(topic -> TopicSpec.route(
                                settings,
                                topic.name,
                                topic.route.isConnection() ? 1 : settings.get(Keys.ROUTE_PARTITIONS))
                        .newTopic(installation.replicationFactor(), topic.onlyNeededSettings))
                .toList();
        Map<String, KafkaFuture<Void>> calls = admin.createTopics(
                        plans, new CreateTopicsOptions().timeoutMs(CREATION_TIMEOUT_MS))
                .values();
        for (WatchedTopic topic : topics) {
            topic.creating = true;
            topic.nextCreationNanos = now + CREATION_GAP_NANOS;
            Objects.requireNonNull(calls.get(topic.name)).whenComplete((done, error) -> {
                Throwable cause = error instanceof CompletionException ? error.getCause() : error;
                boolean harmless = cause instanceof TopicExistsException || cause instanceof RetriableException;
                topic.creationFailure = harmless ? null : cause;
                topic.creating = false;
            });
        }
    }

    private static void answer(WatchedTopic topic, TopicState state, long atNanos) {
        WatchedTopic.Answer before = topic.answer;
        TopicState old = before == null ? null : before.state();
        if (state instanceof TopicState.Unavailable unavailable && !state.equals(old)) {
            log.warn("The route {} cannot be written: {}", Refusal.quote(topic.route), unavailable.reason());
        } else if (state instanceof TopicState.Ready && old instanceof TopicState.Unavailable) {
            log.info("The route {} can be written again", Refusal.quote(topic.route));
        }
        topic.answer = new WatchedTopic.Answer(state, atNanos);
    }

    private static boolean isReady(WatchedTopic topic) {
        WatchedTopic.Answer answer = topic.answer;
        return answer != null && answer.state() instanceof TopicState.Ready;
    }

    private static ConfigResource resource(WatchedTopic topic) {
        return new ConfigResource(ConfigResource.Type.TOPIC, topic.name);
    }
}
