package dev.tarry.inputs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OldEngineCheckIT {
    private final TestKafka kafka = TestKafka.shared();

    @ParameterizedTest
    @CsvSource({
        "e-StreamThread-1-consumer, false",
        "e-StreamThread-1-consumer-v2, false",
        "e-StreamThread-1-consumer-v3, true"
    })
    void inputsAreReadOnlyOnceEveryMemberIsOfThisRelease(String clientId, boolean isRead) {
        String group = TestKafka.uniqueName();
        kafka.createTopic(group, 1, Map.of());
        OldEngineCheck check = new OldEngineCheck(group);
        assertThat(check.allowsReading(kafka.admin())).isFalse();
        Map<String, Object> config = kafka.clientSettings();
        config.putAll(Map.of("group.id", group, "client.id", clientId));
        try (var member = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
            member.subscribe(List.of(group));
            await().atMost(TestKafka.WAIT).pollInSameThread().until(() -> {
                member.poll(Duration.ofMillis(20));
                return check.allowsReading(kafka.admin()) || check.describe() != null;
            });
            assertThat(check.allowsReading(kafka.admin())).isEqualTo(isRead);
        }
    }
}
