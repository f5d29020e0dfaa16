package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeadLetterRecords;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Two teams' input topics on a real broker. */
class TeamInputsIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static final Map<String, String> APPEND_TIME = Map.of("message.timestamp.type", "LogAppendTime");

    private final String shop = TestKafka.uniqueName() + ".shop";
    private final String bank = TestKafka.uniqueName() + ".bank";
    private final EngineFixture fixture = new EngineFixture(
            KAFKA,
            Map.of(
                    "inputs.shop.topic", shop,
                    "inputs.shop.routes", "shop.*, topic:*",
                    "inputs.bank.topic", bank,
                    "inputs.bank.routes", "bank",
                    "inputs.bank.route", "bank",
                    "inputs.bank.tombstones", "ignore",
                    "inputs.bank.unknown.fields", "ignore",
                    "cancel.needs.route", "true"));
    private final String schedules = fixture.names.schedules();

    @AfterEach
    void close() {
        fixture.close();
    }

    @Test
    void eachInputTakesItsOwnRoutesByItsOwnRules() {
        EngineFixture.Instance engine = fixture.start();
        KAFKA.send(bank, "row", "{\"delay\":\"1h\",\"payload\":\"pay\",\"created_by\":7}");
        KAFKA.send(bank, "row", null, "tarry-delay", "1h");
        KAFKA.send(bank, "cancelled", "v", "tarry-delay", "1h");
        KAFKA.send(bank, "cancelled", null, "tarry-kind", "cancel");
        KAFKA.send(shop, "row", "v", "tarry-route", "shop.a", "tarry-delay", "1h");
        KAFKA.send(shop, "row", null);
        KAFKA.send(schedules, "row", null);
        KAFKA.send(shop, "theirs", "v", "tarry-route", "bank", "tarry-delay", "0");
        KAFKA.send(shop, "loop", "v", "tarry-route", "topic:" + bank, "tarry-delay", "0");
        KAFKA.send(shop, "forged", "v", "tarry-route", "shop.a", "tarry-delay", "0", "tarry-input", "bank");
        KAFKA.send(shop, "column", "{\"route\":\"shop.a\",\"delay\":0,\"created_by\":7}");

        assertThat(KAFKA.read(fixture.names.deadLetters(), 5))
                .map(record -> {
                    DeadLetter letter = DeadLetterRecords.read(record);
                    return TestKafka.text(record.key()) + " " + letter.code() + " " + letter.input();
                })
                .containsExactlyInAnyOrder(
                        "row forbidden null",
                        "theirs forbidden shop",
                        "loop forbidden shop",
                        "forged malformed shop",
                        "column malformed shop");
        soon().until(() -> engine.count("tarry.schedules.cancelled") == 2);
        engine.awaitPending(1);
        assertThat(engine.metrics()
                        .get("tarry.team.input.records")
                        .tags("input", "bank", "outcome", "ignored")
                        .counter()
                        .count())
                .isEqualTo(1);
        assertThat(engine.engine().health().detail()).isEqualTo("running");
    }

    @Test
    void onlyItsOwnRoutesWaitForAnUnreadInputAndEveryCancelCountsWhicheverWayItCame() {
        KAFKA.createTopic(shop, 5, APPEND_TIME);
        EngineFixture.Instance engine;
        try (KafkaConsumer<byte[], byte[]> inTheWay = joinInputsGroup()) {
            engine = fixture.start();
            // The first is cancelled from the schedules topic, and the second from the input.
            KAFKA.send(shop, "first", "first", "tarry-route", "shop.a", "tarry-delay", "0");
            KAFKA.send(schedules, "first", null, "tarry-route", "shop.a");
            KAFKA.send(schedules, "second", "second", "tarry-route", "shop.a", "tarry-delay", "1500ms");
            KAFKA.send(schedules, "second", "another team's", "tarry-route", "bank", "tarry-delay", "3s");
            KAFKA.send(shop, "second", null);
            KAFKA.send(shop, "third", "third", "tarry-route", "shop.a", "tarry-delay", "2s");

            assertThat(TestKafka.values(KAFKA.read(fixture.topicOf("bank"), 1))).containsExactly("another team's");
            assertThat(KAFKA.readAll(fixture.topicOf("shop.a"))).isEmpty();
            assertThat(engine.metrics()
                            .get("tarry.team.input.lag.seconds")
                            .tag("input", "shop")
                            .gauge()
                            .value())
                    .isGreaterThan(2);
            assertThat(engine.engine().health().detail())
                    .containsAnyOf("the input shop is", "Cannot read the team inputs");
            assertThat(inTheWay.groupMetadata().generationId()).isPositive();
        }
        assertThat(TestKafka.values(KAFKA.read(fixture.topicOf("shop.a"), 1))).containsExactly("third");
        engine.awaitPending(0);
        assertThat(KAFKA.readAll(fixture.topicOf("shop.a"))).hasSize(1);
    }

    @Test
    void aCancelIsRememberedUntilASendersOpenTransactionEnds() {
        EngineFixture.Instance engine = fixture.start();
        Map<String, Object> config = KAFKA.clientSettings();
        config.put("transactional.id", shop);
        try (var sender = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
            sender.initTransactions();
            sender.beginTransaction();
            TestKafka.get(sender.send(
                    TestKafka.record(shop, 0, "late", "late", "tarry-route", "shop.a", "tarry-delay", "0")));
            KAFKA.send(schedules, "late", null, "tarry-route", "shop.a");
            KAFKA.send(schedules, "on-time", "on-time", "tarry-route", "shop.a", "tarry-delay", "2s");
            KAFKA.read(fixture.topicOf("shop.a"), 1);
            sender.commitTransaction();
        }
        soon().until(() -> engine.count("tarry.schedules.cancelled") == 1);
        assertThat(TestKafka.values(KAFKA.readAll(fixture.topicOf("shop.a")))).containsExactly("on-time");
    }

    @Test
    void nothingFiresTwiceOrIsLostWhenOffsetsAreDeletedOrATopicIsCreatedAgain() {
        EngineFixture.Instance engine = fixture.start();
        List<String> sent = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            sent.add("no id " + i);
            KAFKA.send(TestKafka.record(bank, i % 2, null, "no id " + i, "tarry-delay", "0"));
        }
        sendAndAwait(sent, shop);
        sendAndAwait(sent, shop);
        KAFKA.read(fixture.topicOf("bank"), 8);
        engine.stop();
        TestKafka.get(KAFKA.admin()
                .deleteConsumerGroups(List.of(fixture.names.inputsGroup()))
                .all());
        EngineFixture.Instance again = fixture.restart(engine);
        sendAndAwait(sent, shop);

        KAFKA.deleteTopic(shop);
        KAFKA.createTopic(shop, 2, APPEND_TIME);
        sendAndAwait(sent, shop);
        KAFKA.deleteTopic(shop);
        soon().until(() -> again.engine().health().detail().contains("does not exist"));
        sendAndAwait(sent, bank);
        KAFKA.createTopic(shop, 3, APPEND_TIME);
        sendAndAwait(sent, shop);
        again.awaitPending(0);
        assertThat(deliveredOnBothRoutes()).containsExactlyInAnyOrderElementsOf(sent);
    }

    @Test
    void aStartRefusesWrongSettingsButOnlyReportsOrCorrectsAWrongTopic() {
        KAFKA.createTopic(bank, 1, Map.of());
        KAFKA.createTopic(shop, 1, Map.of("cleanup.policy", "compact"));
        assertThatThrownBy(() -> fixture.start("inputs.shop.topic", schedules))
                .hasMessageContaining("Tarry's or Kafka's own");
        assertThatThrownBy(() -> fixture.start("delay.topics", "old:" + shop + ":1s"))
                .hasMessageContaining("a target in delay.topics");
        assertThatThrownBy(() -> fixture.start("input.sky.topics", "old"))
                .hasMessageContaining("cancel.needs.route would refuse");
        EngineFixture.Instance engine = fixture.launch();
        assertThat(KAFKA.topicSetting(bank, "message.timestamp.type")).isEqualTo("LogAppendTime");
        soon().ignoreExceptions()
                .until(() -> engine.metrics()
                                .get("tarry.weak.topics")
                                .tag("kind", "compaction")
                                .gauge()
                                .value()
                        == 1);
    }

    @Test
    void catchUpMaxEndsTheWaitForAnUnreadInput() {
        KAFKA.createTopic(shop, 1, APPEND_TIME);
        try (KafkaConsumer<byte[], byte[]> inTheWay = joinInputsGroup()) {
            EngineFixture.Instance engine = fixture.start("catchup.max", "3s");
            long unreadSinceMs = KAFKA.send(shop, "unread", null).timestamp();
            KAFKA.send(schedules, "held", "held", "tarry-route", "shop.a", "tarry-delay", "1500ms");
            assertThat(KAFKA.read(fixture.topicOf("shop.a"), 1).get(0).timestamp() - unreadSinceMs)
                    .isGreaterThan(2_500);
            assertThat(engine.count("tarry.catchup.timeouts")).isPositive();
            assertThat(inTheWay.assignment()).isNotEmpty();
        }
    }

    private void sendAndAwait(List<String> sent, String input) {
        String id = "n" + sent.size();
        sent.add(id);
        KAFKA.send(TestKafka.record(
                input, 0, id, id, "tarry-route", input.equals(shop) ? "shop.a" : "bank", "tarry-delay", "200ms"));
        soon().until(() -> deliveredOnBothRoutes().contains(id));
    }

    private List<String> deliveredOnBothRoutes() {
        try (TopicReader reader = KAFKA.reader(fixture.topicOf("shop.a"), fixture.topicOf("bank"))) {
            return TestKafka.values(reader.toEnd());
        }
    }

    /** A member with another assignor keeps every engine out of the group. */
    private KafkaConsumer<byte[], byte[]> joinInputsGroup() {
        Map<String, Object> config = KAFKA.clientSettings();
        config.putAll(Map.of("group.id", fixture.names.inputsGroup(), "enable.auto.commit", false));
        var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
        consumer.subscribe(List.of(shop));
        soon().pollInSameThread()
                .until(() -> consumer.poll(Duration.ofMillis(20)).isEmpty()
                        && !consumer.assignment().isEmpty());
        return consumer;
    }
}
