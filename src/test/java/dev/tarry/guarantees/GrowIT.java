package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.cli.Run;
import dev.tarry.config.Settings;
import dev.tarry.config.SettingsSources;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ManualSteps;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.grow.Growth;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

/** "Adding partitions" in docs/operating.md, with the command killed at each of its steps while senders go on. */
class GrowIT {
    private static final int KILLED = 9;
    private static final int GROWN = 6;

    /** Grows, and ends as by {@code kill -9} at the first step whose text starts as the second argument does. */
    public static final class KilledGrow {
        private KilledGrow() {}

        public static void main(String[] arguments) {
            Settings settings =
                    new SettingsSources(Path.of(""), Map.of(), warning -> {}).load(Path.of(arguments[0]), List.of());
            new Growth(settings, GROWN).run(step -> {
                if (step.startsWith(arguments[1])) {
                    // What it has sent reaches the broker, in a transaction that stays open.
                    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(200));
                    Runtime.getRuntime().halt(KILLED);
                }
            });
        }
    }

    @Test
    void everyScheduleIsDeliveredOnceAndEveryCancelCounts() throws IOException {
        try (EngineFixture tarry = new EngineFixture("r")) {
            TopicNames names = tarry.names;
            String config = Scratch.settingsFile(tarry.settings).toString();
            EngineFixture.Instance engine = tarry.start();
            tarry.client.awaitArrival(IntStream.range(0, 50)
                    .mapToObj(n -> tarry.client.send("r", EngineFixture.NOW))
                    .toList());
            List<Request> pending = new ArrayList<>(IntStream.range(0, 300)
                    .mapToObj(n -> tarry.client.send("r", tarry.in(EngineFixture.HOUR)))
                    .toList());
            IntStream.range(0, 20).forEach(n -> writeRetry(tarry, "stored-" + n, EngineFixture.HOUR));
            IntStream.range(0, 20).forEach(n -> writeRetry(tarry, "done-" + n, Duration.ZERO));
            engine.awaitPending(300);
            tarry.kafka.read(names.retryTopicOf(new Route("r")), 20);
            assertThat(Run.run("grow", "--config", config, "--partitions", "5", "--yes")
                            .err())
                    .contains("must be a multiple");
            assertThat(Run.run("grow", "--config", config, "--partitions", "4", "--yes")
                            .err())
                    .contains("Engines are running");
            engine.stop();
            IntStream.range(0, 20).forEach(n -> writeRetry(tarry, "unread-" + n, EngineFixture.HOUR));

            for (String step : List.of(
                    "Copying from " + names.changelog() + "-1",
                    "Adding partitions to " + names.internal(),
                    "Deleting moved rows from " + names.changelog() + "-1",
                    "Moving the unread records of " + names.internal() + "-1",
                    "Adding partitions to " + names.schedules())) {
                try (ChildProcess grow = ChildProcess.java(
                        ChildProcess.QUICK_JVM,
                        Scratch.folder("grow").resolve("log"),
                        KilledGrow.class.getName(),
                        List.of(config, step))) {
                    for (int n = 0; n < 10; n++) {
                        tarry.client.send("r", pending.remove(0).id, EngineFixture.CANCEL, n % 2);
                        pending.add(tarry.client.send("r", tarry.in(EngineFixture.HOUR)));
                    }
                    assertThat(grow.awaitExit()).as(grow::errors).isEqualTo(KILLED);
                }
                assertThatThrownBy(tarry::start).hasMessageContaining("run 'tarry grow --partitions 6' again");
            }
            ManualSteps manual = new ManualSteps(
                    "docs/operating.md", "Adding partitions", Map.of("CONFIG", config, "COUNT", "" + GROWN));
            manual.runStep(2);
            // As a bridge that still has the old count.
            IntStream.range(0, 20).forEach(n -> writeRetry(tarry, "later-" + n, EngineFixture.HOUR));

            EngineFixture.Instance grown = tarry.restart(engine);
            assertThat(grown.engine().installation().partitions()).isEqualTo(GROWN);
            soon().until(() -> grown.gauge("tarry.retrying") == 60);
            for (int n = 0; n < 50; n++) {
                tarry.client.send("r", pending.remove(0).id, EngineFixture.CANCEL, n % GROWN);
            }
            Stream.of("stored-", "unread-", "later-")
                    .forEach(kind -> IntStream.range(0, 10)
                            .forEach(n -> tarry.kafka.send(
                                    names.schedules(), kind + n, null, "tarry-route", "r", "tarry-retries", "true")));
            grown.awaitPending(pending.size());
            soon().until(() -> grown.gauge("tarry.retrying") == 30);
            tarry.stepClock(EngineFixture.HOUR.plusMinutes(5));

            tarry.assertGuaranteesHold(Guarantee.CANCEL_COUNTS);
            soon().until(() -> grown.gauge("tarry.retrying") == 0);
            assertThat(TestKafka.values(tarry.kafka.readAll(names.retryTopicOf(new Route("r")))))
                    .hasSize(50)
                    .doesNotHaveDuplicates();
        }
    }

    private static void writeRetry(EngineFixture tarry, String id, Duration delay) {
        ByteString key = ByteString.utf8(id);
        Delivery delivery = new Delivery(new Route("r"), key, Message.of(key), System.currentTimeMillis(), 0, 2);
        tarry.kafka.send(new ProducerRecord<>(
                tarry.names.internal(),
                TopicNames.home(key, 2),
                key.array(),
                InternalCommandCodec.encode(new InternalCommand.Retry(delivery, delay.toMillis()))));
    }
}
