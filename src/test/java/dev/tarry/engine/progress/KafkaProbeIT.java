package dev.tarry.engine.progress;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.setup.Installation;
import java.util.Map;
import org.apache.kafka.common.protocol.ApiKeys;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;

class KafkaProbeIT {
    private final TestKafka kafka = TestKafka.shared();

    /** With too few in-sync replicas of its transaction log, a cluster answers every read and starts no producer. */
    @Test
    void aClusterThatAnswersReadsAndStartsNoTransactionalProducerIsAtFault() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers())) {
            Settings settings = kafka.settings(Map.of("kafka.bootstrap.servers", proxy.bootstrapServers()));
            Installation installation = Installation.prepare(settings);
            Awaitility.await().atMost(TestKafka.WAIT).until(() -> KafkaProbe.fault(settings, installation) == null);
            try (ProxyRule held = proxy.hold(ApiKeys.INIT_PRODUCER_ID)) {
                assertThat(KafkaProbe.fault(settings, installation)).contains("a new client cannot use Kafka either");
            }
        }
    }
}
