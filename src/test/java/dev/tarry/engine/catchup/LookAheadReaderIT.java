package dev.tarry.engine.catchup;

import static org.awaitility.Awaitility.await;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.protocol.ApiKeys;
import org.junit.jupiter.api.Test;

class LookAheadReaderIT {
    private final TestKafka kafka = TestKafka.shared();

    @Test
    void aSnapshotIsFinishedAlthoughItsRecordsWereAppliedBeforeTheScanGotThem() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers())) {
            Settings settings =
                    kafka.settings(Map.of("partitions", "1", "kafka.bootstrap.servers", proxy.bootstrapServers()));
            TopicNames names = Installation.prepare(settings).names();
            kafka.send(names.schedules(), "id", "v", "tarry-route", "r", "tarry-delay", "1h");
            UnappliedCommandIndex index = new UnappliedCommandIndex(1, 16 << 20);
            InputSnapshot applied = new InputSnapshot(2, new long[] {1, 0}, new long[] {1, 0});
            try (LookAheadReader reader = new LookAheadReader(
                    settings,
                    Clock.systemUTC(),
                    List.of(new TopicPartition(names.schedules(), 0), new TopicPartition(names.internal(), 0)),
                    new CommandScanner(
                            1, settings, new EngineClock(Clock.systemUTC(), ms -> ms, ClockSkewGate.disabled())),
                    index,
                    new Supervisor())) {
                try (ProxyRule held = proxy.hold(ApiKeys.FETCH)) {
                    reader.scan(new InputSnapshot(1, new long[] {0, 0}, new long[] {1, 0}));
                    reader.step();
                    reader.scan(applied);
                }
                reader.start();
                await().atMost(TestKafka.WAIT).pollDelay(Duration.ZERO).until(() -> applied.equals(index.covered()));
            }
        }
    }
}
