package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.nio.file.Files;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

/** {@code export --all}, and its import into another installation. */
class BackupIT {
    private final TestKafka kafka = TestKafka.shared();

    @Test
    void aRestoreHasTheControlsFirstAndTheRetriesAndRememberedIdsToo() throws Exception {
        try (ServerProcess old = start();
                ServerProcess restored = start()) {
            run(old, "route", "held", "--rate", "5/s", "--history", "1d");
            run(old, "pause", "held", "--note", "it's down");
            run(old, "schedule", "--route", "held", "--id", "overdue", "--in", "0s", "{\"kind\":\"route\"}");
            String[] charge = {"schedule", "--route", "charges", "--id", "c1", "--in", "1h", "--dedupe", "1d", "v"};
            run(old, charge);
            run(old, "cancel", "charges", "c1");
            ByteString id = ByteString.utf8("failing");
            Delivery failed = new Delivery(
                    new Route("mail"),
                    id,
                    Message.of(ByteString.wrap(new byte[] {-1})),
                    System.currentTimeMillis(),
                    3,
                    2);
            kafka.send(new ProducerRecord<>(
                    namesOf(old).internal(),
                    id.array(),
                    InternalCommandCodec.encode(new InternalCommand.Retry(failed, 3_600_000))));
            String backup = await().atMost(TestKafka.WAIT)
                    .until(
                            () -> run(old, "export", "--all").out(),
                            text -> text.lines().count() == 4);
            assertThat(backup.lines().findFirst().orElseThrow()).contains("\"kind\":\"route\"", "it's down");
            String file = Files.writeString(
                            Scratch.folder("backup").resolve("backup.jsonl"), "\uFEFF" + backup.replace("\n", "\r\n"))
                    .toString();

            assertThat(run(restored, "import", "--dry-run", file).err()).contains("Would import 4");
            run(restored, "import", file);

            // A retry's next attempt counts from when Kafka takes it, a few milliseconds later.
            UnaryOperator<String> withoutNextAttempt = text -> text.replaceAll("\"due_at\":\\d+,\"attempt\"", "");
            await().atMost(TestKafka.WAIT)
                    .untilAsserted(() -> assertThat(withoutNextAttempt.apply(
                                    run(restored, "export", "--all").out()))
                            .isEqualTo(withoutNextAttempt.apply(backup)));
            assertThat(run(restored, charge).err()).contains("This is a duplicate");
            assertThat(kafka.readAll(namesOf(restored).topicOf(new Route("held"))))
                    .isEmpty();
        }
    }

    private ServerProcess start() throws Exception {
        ServerProcess server = new ServerProcess(kafka.settings());
        server.startEngineAlone();
        server.awaitReady();
        return server;
    }

    private static TopicNames namesOf(ServerProcess server) {
        return new TopicNames(server.settings().get(SettingKeys.NAME));
    }

    private static Run run(ServerProcess server, String... command) {
        Run run = Run.run(Stream.concat(
                        Stream.of(command),
                        Stream.of("--url", "http://" + server.settings().advertised()))
                .toArray(String[]::new));
        assertThat(run.status()).as(run.err()).isZero();
        return run;
    }
}
