package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.EngineFixture.Instance;
import dev.tarry.standalone.EmbeddedBroker;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class IdleEngineIT {
    @Test
    void anEngineThatIsIdleForLongerThanTransactionalIdsLastFailsNoTransaction() {
        Map<String, String> config = new HashMap<>(TestKafka.BROKER_SETTINGS);
        config.put("transactional.id.expiration.ms", "3000");
        config.put("transaction.remove.expired.transaction.cleanup.interval.ms", "200");
        try (EmbeddedBroker broker = EmbeddedBroker.start(Scratch.folder("broker"), Scratch.port(), config);
                TestKafka kafka = new TestKafka(broker.bootstrapServers(), Map.of());
                EngineFixture fixture = new EngineFixture(kafka, Map.of(), "r")) {
            Instance engine = fixture.start();
            fixture.client.awaitArrival(fixture.client.sendToEach("r", NOW));
            // An id that is used after the engine's last work shows when that has expired.
            long idleFromMs = System.currentTimeMillis() + 1_000;
            soon().until(() ->
                    TestKafka.get(kafka.admin().fenceProducers(List.of("other")).all()) == null
                            && System.currentTimeMillis() > idleFromMs);
            soon().until(() -> TestKafka.get(kafka.admin().listTransactions().all()).stream()
                    .noneMatch(listed -> listed.transactionalId().equals("other")));
            fixture.assertGuaranteesHold();
            assertThat(engine.count("tarry.transaction.failures")).isZero();
        }
    }
}
