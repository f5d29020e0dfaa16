package dev.tarry.engine.streams;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;

class TransactionalIdSelectorIT {
    private final TestKafka kafka = TestKafka.shared();
    private final String usual = TestKafka.uniqueName();

    @Test
    void aThreadThatGoesBackToItsUsualIdAbortsWhatItsSpareIdsLeftOpen() {
        kafka.createTopic(usual, 1, Map.of());
        try (var first = producer(usual + "-1");
                var second = producer(usual + "-2")) {
            first.initTransactions();
            second.initTransactions();
            second.beginTransaction();
            TestKafka.get(second.send(new ProducerRecord<>(usual, new byte[0])));

            assertThat(new TransactionalIdSelector(kafka.settings()).firstUsable(usual))
                    .isEqualTo(usual);

            assertThat(TestKafka.get(kafka.admin()
                                    .describeTransactions(List.of(usual + "-2"))
                                    .description(usual + "-2"))
                            .state())
                    .isNotEqualTo(TransactionState.ONGOING);
        }
    }

    private KafkaProducer<byte[], byte[]> producer(String id) {
        Map<String, Object> config = kafka.clientSettings();
        config.put("transactional.id", id);
        return new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    }
}
