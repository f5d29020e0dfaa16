package dev.tarry.topics.routes;

import static org.apache.kafka.common.protocol.ApiKeys.CREATE_TOPICS;
import static org.apache.kafka.common.protocol.ApiKeys.DESCRIBE_CLUSTER;
import static org.apache.kafka.common.protocol.ApiKeys.DESCRIBE_CONFIGS;
import static org.apache.kafka.common.protocol.ApiKeys.DESCRIBE_TOPIC_PARTITIONS;
import static org.apache.kafka.common.protocol.ApiKeys.METADATA;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.apache.kafka.common.protocol.ApiKeys;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.TestFactory;

/**
 * Kafka's admin requests take seconds. The scenarios mostly wait, so they run at the same time, each behind its own
 * proxy. {@code -Dslow.ms=15000} makes the requests slower, and {@code -Didle.ms=60000} the idle time longer.
 */
@Tag("slow")
class SlowClusterIT {
    private static final Duration SLOW = Duration.ofMillis(Long.getLong("slow.ms", 3_200));
    private static final Duration SLOW_AT_START = Duration.ofMillis(Long.getLong("slow.ms", 5_200));
    private static final Duration JUST_IDLE = Duration.ofMillis(10_200);
    private static final Duration LONG_IDLE = Duration.ofMillis(Long.getLong("idle.ms", 13_500));
    private static final Route ROUTE = new Route("r");

    private final TestKafka kafka = TestKafka.shared();

    /** An installation whose topics exist, with settings that reach Kafka through the proxy. */
    private record Setup(KafkaProxy proxy, Settings settings, Installation installation) {
        String topicOf(Route route) {
            return installation.names().topicOf(route);
        }
    }

    @TestFactory
    List<DynamicTest> slowRequestsDelayButNeverStop() {
        List<DynamicTest> tests = new ArrayList<>();
        tests.add(start("an idle route needs no round trip", this::idleRouteIsReadyAtOnce));
        tests.add(start("an idle route's deleted topic is noticed, and not created", this::idleRouteStaysDeleted));
        tests.add(start("an engine delivers, and says while it cannot", this::engineDelivers));
        tests.add(start("connections that hang are given up for another", this::requestsHang));
        for (ApiKeys type :
                List.of(DESCRIBE_TOPIC_PARTITIONS, DESCRIBE_CONFIGS, DESCRIBE_CLUSTER, METADATA, CREATE_TOPICS)) {
            tests.add(start("a start survives slow " + type, setup -> starts(setup, type)));
            tests.add(start("a new route survives slow " + type, setup -> newRouteBecomesReady(setup, type)));
        }
        return tests;
    }

    private void engineDelivers(Setup setup) {
        Route later = new Route("later");
        kafka.createTopic(setup.topicOf(later), 1, Map.of());
        try (CapturedLog log = new CapturedLog("dev.tarry.topics.routes.RouteTopicCache");
                Engine engine = Engine.start(setup.settings(), new SimpleMeterRegistry())) {
            send(setup, ROUTE);
            kafka.read(setup.topicOf(ROUTE), 1);

            setup.proxy().delay(DESCRIBE_TOPIC_PARTITIONS, SLOW);
            send(setup, later);
            eventually().until(() -> engine.health().detail().contains("Kafka is slow to describe"));
            eventually().until(() -> kafka.readAll(setup.topicOf(later)).size() == 1);
            assertThat(log.lines()).anyMatch(line -> line.startsWith("WARN Deliveries to " + setup.topicOf(later)));
            assertThat(engine.health().detail()).doesNotContain("Kafka is slow to describe");

            try (ProxyRule never = setup.proxy().hold(DESCRIBE_TOPIC_PARTITIONS)) {
                send(setup, ROUTE);
                kafka.read(setup.topicOf(ROUTE), 2);
            }
        }
    }

    private void idleRouteIsReadyAtOnce(Setup setup) {
        try (RouteTopicCache routes = RouteTopicCache.start(setup.settings(), setup.installation(), new Supervisor())) {
            useAndLeaveIdle(routes, LONG_IDLE);
            setup.proxy().stall(KafkaProxy.Direction.TO_BROKER);

            assertThat(routes.state(ROUTE, false)).isInstanceOf(TopicState.Ready.class);
        }
    }

    private void idleRouteStaysDeleted(Setup setup) {
        try (RouteTopicCache routes = RouteTopicCache.start(setup.settings(), setup.installation(), new Supervisor())) {
            useAndLeaveIdle(routes, JUST_IDLE);
            kafka.deleteTopic(setup.topicOf(ROUTE));
            eventually().until(() -> !kafka.exists(setup.topicOf(ROUTE)));
            long describes = setup.proxy().requestCount(DESCRIBE_TOPIC_PARTITIONS);
            eventually().until(() -> setup.proxy().requestCount(DESCRIBE_TOPIC_PARTITIONS) > describes);
            // Refreshes and creations each go in order, so those of the deleted topic are over once this is ready.
            awaitReady(routes, new Route("other"));

            assertThat(kafka.exists(setup.topicOf(ROUTE))).isFalse();
            assertThat(routes.state(ROUTE, false)).isInstanceOf(TopicState.Unknown.class);
        }
    }

    private static void useAndLeaveIdle(RouteTopicCache routes, Duration idle) {
        awaitReady(routes, ROUTE);
        eventually().pollDelay(idle).atMost(idle.plus(TestKafka.WAIT)).until(() -> true);
    }

    private void requestsHang(Setup setup) {
        try (RouteTopicCache routes = RouteTopicCache.start(setup.settings(), setup.installation(), new Supervisor())) {
            AtomicInteger requests = new AtomicInteger();
            ProxyRule hung = setup.proxy().hold(DESCRIBE_TOPIC_PARTITIONS, request -> requests.incrementAndGet() <= 3);
            awaitReady(routes, ROUTE);
            assertThat(hung.hits()).isEqualTo(3);
        }
    }

    private void starts(Setup setup, ApiKeys type) {
        String connections = setup.installation().names().connections();
        if (type == CREATE_TOPICS) {
            kafka.deleteTopic(connections);
            eventually().until(() -> !kafka.exists(connections));
        }
        ProxyRule slow = setup.proxy().delay(type, SLOW_AT_START);

        assertThat(Installation.prepare(setup.settings()).changelogId())
                .isEqualTo(setup.installation().changelogId());
        assertThat(slow.hits()).isPositive();
    }

    private void newRouteBecomesReady(Setup setup, ApiKeys type) {
        try (RouteTopicCache routes = RouteTopicCache.start(setup.settings(), setup.installation(), new Supervisor())) {
            ProxyRule slow = setup.proxy().delay(type, SLOW);
            awaitReady(routes, ROUTE);
            assertThat(slow.hits()).isPositive();
        }
    }

    private DynamicTest start(String name, Consumer<Setup> scenario) {
        Settings direct = kafka.settings(Map.of("replication.factor", "1", "partitions", "1"));
        CompletableFuture<Void> running = CompletableFuture.runAsync(
                () -> {
                    try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers())) {
                        Settings proxied = direct.with("kafka.bootstrap.servers", proxy.bootstrapServers());
                        scenario.accept(new Setup(proxy, proxied, Installation.prepare(direct)));
                    }
                },
                task -> new Thread(task, name).start());
        return dynamicTest(name, running::join);
    }

    private void send(Setup setup, Route route) {
        String input = setup.installation().names().schedules();
        kafka.send(input, TestKafka.uniqueName(), "v", "tarry-route", route.key(), "tarry-delay", "0s");
    }

    private static void awaitReady(RouteTopicCache routes, Route route) {
        eventually().until(() -> routes.state(route, false) instanceof TopicState.Ready);
    }

    private static ConditionFactory eventually() {
        return await().dontCatchUncaughtExceptions()
                .pollInterval(Duration.ofMillis(100))
                .atMost(TestKafka.WAIT.plus(SLOW.multipliedBy(4)));
    }
}
