package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.standalone.EmbeddedBroker;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class DamagedInputIT {
    @Test
    void aDamagedBatchInOneInputIsReportedStopsNoOtherAndCanBeSkipped() throws IOException {
        Path folder = Scratch.folder("broker");
        Map<String, String> inputs = Map.of(
                "inputs.shop.topic",
                "shop",
                "inputs.shop.routes",
                "shop",
                "inputs.bank.topic",
                "bank",
                "inputs.bank.routes",
                "bank");
        try (EmbeddedBroker broker = EmbeddedBroker.start(folder, Scratch.port(), TestKafka.BROKER_SETTINGS);
                TestKafka kafka = new TestKafka(broker.bootstrapServers(), Map.of());
                EngineFixture fixture = new EngineFixture(kafka, inputs)) {
            kafka.createTopic("shop", 1, Map.of("message.timestamp.type", "LogAppendTime"));
            kafka.send("shop", "k", "v", "tarry-route", "shop", "tarry-delay", "0");
            flipLastByte(folder, "shop-0/00000000000000000000.log");

            EngineFixture.Instance engine = fixture.start();
            soon().until(() -> engine.engine().health().detail().contains("shop-0 cannot be read"));
            kafka.send("bank", "k", "v", "tarry-route", "bank", "tarry-delay", "0");
            assertThat(kafka.read(fixture.topicOf("bank"), 1)).hasSize(1);
            assertThat(engine.engine().teamInputs())
                    .filteredOn(status -> status.problem() != null)
                    .hasSize(1);

            kafka.send("shop", "k", "next", "tarry-route", "shop", "tarry-delay", "0");
            TestKafka.get(kafka.admin()
                    .deleteRecords(Map.of(new TopicPartition("shop", 0), RecordsToDelete.beforeOffset(1)))
                    .all());
            soon().atMost(TestKafka.WAIT.multipliedBy(2))
                    .until(() -> engine.engine().teamInputs().stream().allMatch(status -> status.problem() == null));
            assertThat(TestKafka.values(kafka.read(fixture.topicOf("shop"), 1))).containsExactly("next");
        }
    }

    private static void flipLastByte(Path folder, String file) throws IOException {
        try (Stream<Path> files = Files.walk(folder);
                RandomAccessFile log = new RandomAccessFile(
                        files.filter(path -> path.endsWith(file))
                                .findFirst()
                                .orElseThrow()
                                .toFile(),
                        "rw")) {
            log.seek(log.length() - 1);
            int last = log.read();
            log.seek(log.length() - 1);
            log.write(last ^ 1);
        }
    }
}
