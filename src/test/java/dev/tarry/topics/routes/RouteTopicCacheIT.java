package dev.tarry.topics.routes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.Installation;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.apache.kafka.common.errors.InvalidTimestampException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class RouteTopicCacheIT {
    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings =
            kafka.settings(Map.of("routes.max", "2", "topics.allowed", "t*, _*, a.b?", "input.sky.topics", "theirs"));
    private final Installation installation = Installation.prepare(settings);
    private final TopicNames names = installation.names();
    private final RouteTopicCache routes = RouteTopicCache.start(settings, installation, new Supervisor());

    @AfterEach
    void close() {
        routes.close();
    }

    @Test
    void admittingARouteCreatesItsTopicAndDeletingItIsUndone() {
        Route route = new Route("zürich");
        String topic = names.topicOf(route);
        routes.admit(route);
        await().until(() -> kafka.exists(topic));

        assertThat(awaitState(route, TopicState.Ready.class::isInstance))
                .isEqualTo(new TopicState.Ready(topic, 1, KafkaClients.largestRecordBytes(settings)));
        kafka.deleteTopic(topic);
        routes.distrust();
        awaitState(route, TopicState.Ready.class::isInstance);
        await().until(() -> routes.state(route, false) instanceof TopicState.Ready && kafka.exists(topic));
        await().until(() -> routes.state(route, true) instanceof TopicState.Ready);
        assertThat(kafka.exists(names.retryTopicOf(route))).isTrue();
    }

    @Test
    void aUsersTopicIsNeverCreatedAndIsFollowedAsItChanges() {
        String topic = TestKafka.uniqueName();
        Route route = Route.toTopic(topic);
        routes.admit(route);
        assertThat(awaitState(route, TopicState.Unavailable.class::isInstance).toString())
                .contains("ROUTE_UNAVAILABLE", "does not exist");

        kafka.createTopic(topic, 3, Map.of("cleanup.policy", "compact", "max.message.bytes", "2000"));
        awaitState(route, new TopicState.Ready(topic, 3, 2000)::equals);
        kafka.alterTopic(topic, "max.message.bytes", "900");
        awaitState(route, new TopicState.Ready(topic, 3, 900)::equals);
    }

    @Test
    void aTopicThatRefusedAWriteIsHeldUntilItChanges() {
        String topic = TestKafka.uniqueName();
        Route route = Route.toTopic(topic);
        kafka.createTopic(topic, 1, Map.of("message.timestamp.after.max.ms", "5"));
        awaitState(route, TopicState.Ready.class::isInstance);

        routes.rejected(topic, 10, new InvalidTimestampException("out of range"));
        assertThat(routes.state(route, false)).isNotInstanceOf(TopicState.Ready.class);
        assertThat(awaitState(route, TopicState.Unavailable.class::isInstance).toString())
                .contains("out of range");
        kafka.alterTopic(topic, "message.timestamp.after.max.ms", "3600000");
        awaitState(route, TopicState.Ready.class::isInstance);
    }

    @Test
    void inputsAndTheTopicsOfTarryAndKafkaAreForbiddenWhateverIsAllowed() {
        List<String> topics = List.of(
                names.schedules(),
                names.changelog(),
                names.topicOf(new Route("a")),
                "theirs",
                "__consumer_offsets",
                "other",
                "axbc");
        for (String topic : topics) {
            assertRefused(routes, Route.toTopic(topic), ErrorCode.FORBIDDEN);
            assertThat(routes.state(Route.toTopic(topic), false).toString()).contains("FORBIDDEN");
        }
        routes.admit(Route.toTopic("a.bc"));
    }

    @Test
    void twinsAndRoutesPastTheLimitAreRefusedAlsoAfterARestart() {
        routes.admit(new Route("pay.late"));
        assertRefused(routes, new Route("Pay_late"), ErrorCode.BAD_ROUTE);
        routes.admit(new Route("second"));
        assertRefused(routes, new Route("third"), ErrorCode.TOO_MANY_ROUTES);
        routes.admit(new Route("conn-" + "0".repeat(32)));
        await().until(() ->
                kafka.exists(names.topicOf(new Route("second"))) && kafka.exists(names.topicOf(new Route("pay.late"))));

        try (RouteTopicCache restarted = RouteTopicCache.start(settings, installation, new Supervisor())) {
            assertRefused(restarted, new Route("PAY.LATE"), ErrorCode.BAD_ROUTE);
            assertRefused(restarted, new Route("third"), ErrorCode.TOO_MANY_ROUTES);
            routes.close();
            kafka.deleteTopic(names.topicOf(new Route("second")));
            await().ignoreException(Refusal.class).untilAsserted(() -> restarted.admit(new Route("third")));
        }
    }

    @Test
    void aTwinThatAnotherProcessMadeFirstWins() {
        kafka.createTopic(names.topicOf(new Route("billing")), 1, Map.of());
        Route twin = new Route("Billing");

        assertThat(awaitState(twin, TopicState.Unavailable.class::isInstance).toString())
                .contains("BAD_ROUTE");
        assertThat(kafka.exists(names.topicOf(twin))).isFalse();
    }

    @Test
    void aRefusalNeverNamesAnotherRouteButTheLogDoes() {
        routes.admit(new Route("shop_eu.orders"));
        try (CapturedLog log = new CapturedLog("dev.tarry.topics")) {
            assertThatThrownBy(() -> routes.admit(new Route("shop.eu.orders"))).hasMessageNotContaining("shop_eu");
            assertThat(log.lines())
                    .anyMatch(line -> line.contains("shop.eu.orders") && line.contains("shop_eu.orders"));
        }
    }

    @Test
    void kafkasOwnMessageAboutACollidingTopicIsNotPassedOn() {
        Route route = new Route("shop.eu");
        kafka.createTopic(names.topicOf(route).replace('.', '_'), 1, Map.of());

        assertThat(awaitState(route, TopicState.Unavailable.class::isInstance).toString())
                .contains("cannot be created")
                .doesNotContain("shop_eu");
    }

    @Test
    void theDeadLetterAndConnectionsTopicsAreCreatedAgainUnasked() {
        Set<String> reported = ConcurrentHashMap.newKeySet();
        routes.whenUnavailable(reported::add);
        kafka.deleteTopic(names.deadLetters());
        kafka.deleteTopic(names.connections());

        await().until(() -> reported.containsAll(List.of(names.deadLetters(), names.connections())));
        await().until(() -> kafka.exists(names.deadLetters()) && kafka.exists(names.connections()));
        assertThat(kafka.topicSetting(names.deadLetters(), "retention.ms")).isEqualTo("2592000000");
        await().until(() -> routes.deadLetterState() instanceof TopicState.Ready);
    }

    private TopicState awaitState(Route route, Predicate<TopicState> wanted) {
        return await().pollInterval(Duration.ofMillis(10)).until(() -> routes.state(route, false), wanted);
    }

    private static void assertRefused(RouteTopicCache routes, Route route, ErrorCode code) {
        assertThatThrownBy(() -> routes.admit(route))
                .isInstanceOfSatisfying(
                        Refusal.class, refusal -> assertThat(refusal.code()).isEqualTo(code));
    }
}
