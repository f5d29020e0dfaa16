package dev.tarry.faults;

import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.BackgroundLoad;
import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.RequestKind;
import dev.tarry.guarantees.Verdict;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;

/**
 * Measures how long delivery pauses when an engine with many pending schedules is lost, with every setting at its
 * default. A pause is the worst lateness, at a consumer, of short delays that go to every partition ten times a second.
 */
final class PauseRun {
    private static final String NAME = "tarry";
    private static final String ROUTE = "probe";
    private static final int PARTITIONS = 12;
    private static final List<String> JVM = List.of("-Xmx512m");
    private static final Duration WAIT = Duration.ofMinutes(3);

    private final int pending;
    private final Path logs;

    PauseRun(int pending, Path logs) {
        this.pending = pending;
        this.logs = logs;
    }

    Verdict run() {
        try (Processes processes = new Processes(logs)) {
            processes.startBrokers(1, Map.of());
            Map<String, String> settings = Map.of("kafka.bootstrap.servers", processes.bootstrapServers());
            ManagedProcess first = processes.tarry("engine", "engine-1", JVM, settings);
            ManagedProcess second = processes.tarry("engine", "engine-2", JVM, settings);
            first.start().awaitReady();
            try (TestKafka kafka = new TestKafka(processes.bootstrapServers(), Map.of());
                    RecordingClient client = new RecordingClient(kafka, NAME, PARTITIONS, List.of(ROUTE))) {
                load(kafka, first);
                try (BackgroundLoad load = new BackgroundLoad(client, ROUTE, Duration.ofMillis(100))) {
                    measure("a clean restart", client, first, () -> ProcessFault.RESTART.inflict(first, Duration.ZERO));
                    measure(
                            "kill -9 and a restart",
                            client,
                            first,
                            () -> ProcessFault.KILL.inflict(first, Duration.ZERO));
                    measure("a full rebuild", client, first, () -> ProcessFault.WIPE.inflict(first, Duration.ZERO));
                    second.start().awaitReady();
                    await().atMost(WAIT).until(() -> second.metric("tarry_restored_records_total") >= pending);
                    measure("a failover to a standby", client, second, first::end);
                }
                await().atMost(WAIT).until(() -> second.metric("tarry_schedules_pending") == pending);
                Verdict verdict = client.assertGuaranteesHold(0);
                System.out.printf("%,d are still pending%n%s", pending, verdict);
                return verdict;
            }
        }
    }

    private void load(TestKafka kafka, ManagedProcess engine) {
        String payload = "x".repeat(100);
        for (int i = 0; i < pending; i++) {
            String id = UUID.randomUUID().toString();
            kafka.producer()
                    .send(TestKafka.record(
                            NAME + ".schedules", null, id, payload, "tarry-route", "far", "tarry-delay", "30d"));
        }
        kafka.producer().flush();
        await().atMost(WAIT).until(() -> engine.metric("tarry_schedules_pending") == pending);
        System.out.printf("%,d pending, in %d partitions%n", pending, PARTITIONS);
    }

    private static void measure(String what, RecordingClient client, ManagedProcess survivor, Runnable fault) {
        client.awaitArrival(client.sendToEach(ROUTE, new RequestKind.After(3_000)), WAIT);
        long fromMs = System.currentTimeMillis();
        fault.run();
        client.awaitArrival(client.sendToEach(ROUTE, new RequestKind.After(1_000)), WAIT);
        System.out.printf(
                "%-24s paused delivery for %,6d ms; %s has read %,.0f changelog records since it started%n",
                what,
                client.worstLatenessMs(ROUTE, fromMs - 100),
                survivor.name,
                survivor.metric("tarry_restored_records_total"));
    }
}
