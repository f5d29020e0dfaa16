package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static dev.tarry.bridge.BridgeFixture.numbers;
import static dev.tarry.bridge.LineClient.ids;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.CapturedLog;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The bridges' consumer group: who is in it, who reads what, and which topic an offset belongs to. */
class BridgeGroupIT {
    private final BridgeFixture fixture = new BridgeFixture(Map.of());

    @AfterEach
    void stop() {
        fixture.close();
    }

    @Test
    void anIdleClientIsLoggedWithTheRemedyAndGetsWorkOnceTheRouteHasMorePartitions() {
        Map<String, String> quick = Map.of("kafka.consumer.metadata.max.age.ms", "200");
        LineClient served = fixture.bridge(quick).connect().register("narrow");
        fixture.fill("narrow", 0, 1, "x");
        served.takeAndAck(1);
        String topic = fixture.topic("narrow");
        try (CapturedLog log = new CapturedLog("dev.tarry.bridge")) {
            BridgeFixture.Node second = fixture.bridge(quick);
            LineClient idle = second.connect().register("narrow");

            await().until(() ->
                    log.lines().stream().anyMatch(line -> line.contains("'tarry route ROUTE --partitions 2'")));
            await().until(() -> second.gauge("routes.standby") == 1);

            TestKafka.get(fixture.kafka
                    .admin()
                    .createPartitions(Map.of(topic, NewPartitions.increaseTo(2)))
                    .all());
            await().until(() -> second.gauge("routes.standby") == 0);
            fixture.kafka.send(TestKafka.record(topic, 1, "1", "x"));
            assertThat(ids(idle.takeAndAck(1))).containsExactly("1");
        }
    }

    @Test
    void aBridgeThatJoinsWithTheSameHostIdIsNotEvicted() {
        try (KafkaProxy proxy = new KafkaProxy(fixture.kafka.bootstrapServers())) {
            fixture.bridge(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
            String own = members().iterator().next().groupInstanceId().orElseThrow();
            Map<String, Object> config = fixture.kafka.clientSettings();
            config.put("group.id", fixture.group());
            config.put("group.instance.id", own.substring(0, own.indexOf('-') + 1) + "0".repeat(16));
            config.put("partition.assignment.strategy", RouteAssignor.class.getName());
            try (var twin = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
                twin.subscribe(List.of(fixture.names.connections()));
                await().pollInSameThread().until(() -> {
                    twin.poll(Duration.ofMillis(20));
                    return twin.groupMetadata().generationId() > 0;
                });

                long described = proxy.requestCount(ApiKeys.DESCRIBE_GROUPS);
                await().until(() -> proxy.requestCount(ApiKeys.DESCRIBE_GROUPS) >= described + 2);

                assertThat(proxy.requestCount(ApiKeys.LEAVE_GROUP)).isZero();
                assertThat(members()).hasSize(2);
            } finally {
                fixture.closeBridges();
            }
        }
    }

    @Test
    void aTopicThatIsCreatedAgainAndFilledPastTheOldPositionIsReadFromItsStart() {
        fixture.fill("again", 1000, 1020, "old");
        try (KafkaProxy proxy = new KafkaProxy(fixture.kafka.bootstrapServers())) {
            try {
                BridgeFixture.Node node = fixture.bridge(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
                LineClient client = node.connect().register("again");
                client.takeAndAck(20);
                await().until(() -> fixture.committed(fixture.topic("again")) != null
                        && fixture.committed(fixture.topic("again")).offset() == 20);
                long described = proxy.requestCount(ApiKeys.DESCRIBE_GROUPS);
                await().until(() -> proxy.requestCount(ApiKeys.DESCRIBE_GROUPS) > described);

                try (var stall = proxy.stall(KafkaProxy.Direction.TO_BROKER)) {
                    stall.awaitHit();
                    fixture.kafka.deleteTopic(fixture.topic("again"));
                    await().until(() -> !fixture.kafka.exists(fixture.topic("again")));
                    fixture.fill("again", 0, 30, "new");
                }

                Set<String> missing = new HashSet<>(numbers(0, 30));
                while (!missing.isEmpty()) {
                    missing.removeAll(ids(client.takeAndAck(1)));
                }
                assertThat(node.count("deliveries.lost")).isZero();
            } finally {
                fixture.closeBridges();
            }
        }
    }

    private Collection<MemberDescription> members() {
        return TestKafka.get(fixture.kafka
                        .admin()
                        .describeConsumerGroups(List.of(fixture.group()))
                        .all())
                .get(fixture.group())
                .members();
    }
}
