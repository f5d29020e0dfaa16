package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.clients.consumer.ConsumerInterceptor;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

/** Kafka Streams is restarted within the process. */
class RestartsIT {
    private final TestKafka kafka = TestKafka.shared();

    /** Makes the construction of one consumer fail, as a lack of descriptors does. */
    public static final class FailingOnce implements ConsumerInterceptor<byte[], byte[]> {
        static final AtomicBoolean ARMED = new AtomicBoolean();

        @Override
        public void configure(Map<String, ?> config) {
            if (ARMED.getAndSet(false)) {
                throw new KafkaException("Too many open files");
            }
        }

        @Override
        public ConsumerRecords<byte[], byte[]> onConsume(ConsumerRecords<byte[], byte[]> records) {
            return records;
        }

        @Override
        public void onCommit(Map<TopicPartition, OffsetAndMetadata> offsets) {}

        @Override
        public void close() {}
    }

    @Test
    void aRestartThatLeavesTheStateFolderLockedNamesItsRealCause() {
        try (EngineFixture fixture = new EngineFixture("r")) {
            Instance instance = fixture.start("kafka.main.consumer.interceptor.classes", FailingOnce.class.getName());
            FailingOnce.ARMED.set(true);
            kafka.deleteTopic(fixture.names.schedules());
            soon().until(() -> !instance.engine().health().live());
            assertThat(instance.engine().failure().join())
                    .hasMessageContainingAll("Too many open files", "ulimit", "Restart the process");
        }
    }
}
