package dev.tarry.guarantees;

import static dev.tarry.fixtures.TestKafka.header;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.TopicReader;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** What other schedulers have got wrong about a single record. The tests share an engine, and each has its own route. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class RecordScenariosIT {
    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = kafka.settings();
    private final EngineLifecycle engine = EngineLifecycle.start(settings, new SimpleMeterRegistry());
    private final TopicNames names = engine.installation().names();

    @AfterAll
    void stop() {
        engine.close();
    }

    @Test
    void binaryNullAndRepeatedHeadersAreDeliveredAsSent() {
        List<Header> sent = List.of(
                new RecordHeader("b", new byte[] {0, -1, -128}),
                new RecordHeader("a", null),
                new RecordHeader("b", new byte[0]),
                new RecordHeader("b", new byte[] {1}));
        for (int partition = 0; partition < 2; partition++) {
            ProducerRecord<byte[], byte[]> record = TestKafka.record(
                    names.schedules(),
                    partition,
                    null,
                    "v",
                    "tarry-id",
                    "h" + partition,
                    "tarry-route",
                    "headers",
                    "tarry-delay",
                    "0");
            sent.forEach(record.headers()::add);
            kafka.send(record);
        }
        assertThat(kafka.read(topic("headers"), 2))
                .allSatisfy(delivery -> assertThat(delivery.headers())
                        .filteredOn(header -> !header.key().startsWith("tarry-"))
                        .containsExactlyElementsOf(sent));
    }

    @Test
    void anEmptyPayloadAndANullOneStayApart() {
        kafka.send(names.schedules(), "empty", "", "tarry-route", "payloads", "tarry-delay", "1ms");
        kafka.send(names.schedules(), "null", null, "tarry-route", "payloads", "tarry-delay", "1ms");

        assertThat(kafka.read(topic("payloads"), 2))
                .map(delivery -> TestKafka.text(delivery.key()) + "=" + Arrays.toString(delivery.value()))
                .containsExactlyInAnyOrder("empty=[]", "null=null");
    }

    @Test
    void dueAt999MillisecondsPastASecondIsNotRoundedDown() {
        long dueMs = (System.currentTimeMillis() + 900) / 1_000 * 1_000 + 999;
        kafka.send(names.schedules(), "k", "v", "tarry-route", "exact", "tarry-fire-at", Long.toString(dueMs));

        ConsumerRecord<byte[], byte[]> delivery = kafka.read(topic("exact"), 1).get(0);
        assertThat(System.currentTimeMillis()).isGreaterThanOrEqualTo(dueMs);
        assertThat(delivery.timestamp()).isGreaterThanOrEqualTo(dueMs);
        assertThat(header(delivery, "tarry-due-at")).isEqualTo(Long.toString(dueMs));
    }

    @Test
    void timesThatOverflowAreNegativeOrAreInSecondsAreRefusedAndNothingFires() {
        String most = Long.toString(Long.MAX_VALUE);
        List<List<String>> timings = List.of(
                List.of("tarry-fire-at", most),
                List.of("tarry-fire-at", "-1"),
                List.of("tarry-delay", most),
                List.of("tarry-delay", "999999999999999999d"),
                List.of("tarry-fire-at", "1893456000"));
        timings.forEach(timing ->
                kafka.send(names.schedules(), "k", "bad", "tarry-route", "refused", timing.get(0), timing.get(1)));
        kafka.send(
                names.schedules(),
                "k",
                "good",
                "tarry-route",
                "refused",
                "tarry-delay",
                "0",
                "tarry-if-exists",
                "keep");

        List<ConsumerRecord<byte[], byte[]>> letters = kafka.read(names.deadLetters(), timings.size());
        assertThat(letters).map(letter -> header(letter, "tarry-error")).isSubsetOf("too-far", "bad-time");
        assertThat(header(letters.get(4), "tarry-error-message")).contains("seconds");
        assertThat(TestKafka.values(kafka.read(topic("refused"), 1))).containsExactly("good");
    }

    @Test
    void aDeliveryRescheduledWithItsHeadersFiftyTimesDoesNotGrow() {
        kafka.send(names.schedules(), "k", "v", "trace", "7", "tarry-route", "again", "tarry-delay", "0");
        try (TopicReader reader = kafka.reader(topic("again"))) {
            ConsumerRecord<byte[], byte[]> delivery = reader.await(1).get(0);
            for (int round = 1; round <= 50; round++) {
                ProducerRecord<byte[], byte[]> again = new ProducerRecord<>(
                        names.schedules(),
                        null,
                        delivery.key(),
                        delivery.value(),
                        Arrays.asList(delivery.headers().toArray()));
                again.headers().add("tarry-route", TestKafka.bytes("again")).add("tarry-delay", TestKafka.bytes("3ms"));
                long appendedAtMs = kafka.send(again).timestamp();

                delivery = reader.await(round + 1).get(round);
                assertThat(delivery.headers()).map(Header::key).containsExactly("trace", "tarry-id", "tarry-due-at");
                assertThat(header(delivery, "tarry-due-at")).isEqualTo(Long.toString(appendedAtMs + 3));
            }
        }
    }

    private String topic(String route) {
        return names.topicOf(new Route(route));
    }
}
