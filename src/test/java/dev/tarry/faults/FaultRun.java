package dev.tarry.faults;

import static dev.tarry.faults.Fault.KILL;
import static dev.tarry.faults.Fault.KILL_AND_WAIT;
import static dev.tarry.faults.Fault.PAUSE;
import static dev.tarry.faults.Fault.RESTART;
import static dev.tarry.faults.Fault.WIPE;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.Guarantee;
import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Verdict;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalTime;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.IntSupplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Three brokers, some engines and a bridge under load. Brokers, engines and the bridge are each hurt one at a time, but
 * independently, so that faults of different kinds overlap. The seed fixes the faults and the stream of random choices;
 * how they interleave is the machine's.
 */
final class FaultRun {
    private static final String NAME = "tarry";
    private static final int PARTITIONS = 4;
    private static final List<String> ROUTES = List.of("a", "b", "c", "d", "tcp");
    private static final Duration DRAIN = Duration.ofSeconds(180);

    /**
     * @param length over which schedules and faults are spread
     * @param brisk shortens every timeout and delay, so that a run of seconds gets past them
     */
    record Plan(long seed, int schedules, int faults, int engines, Duration length, boolean brisk, Path logs) {}

    private final Plan plan;
    private final Duration absence;
    private final AtomicInteger inflicted = new AtomicInteger();
    private final long startNanos = System.nanoTime();
    private IntSupplier delivered = () -> 0;

    FaultRun(Plan plan) {
        this.plan = plan;
        absence = Duration.ofSeconds(plan.brisk() ? 6 : 12);
    }

    Verdict run() {
        say("seed " + plan.seed() + ", logs in " + plan.logs());
        try (Processes processes = new Processes(plan.logs())) {
            List<ManagedProcess> brokers =
                    processes.startBrokers(3, plan.brisk() ? Map.of("broker.session.timeout.ms", "4000") : Map.of());
            say("the brokers are ready");
            int bridgePort = Scratch.port();
            Map<String, String> settings = settings(processes.bootstrapServers(), bridgePort);
            List<ManagedProcess> engines = IntStream.rangeClosed(1, plan.engines())
                    .mapToObj(i -> processes.tarry("engine", "engine-" + i, ChildProcess.QUICK_JVM, settings))
                    .toList();
            List<ManagedProcess> bridge =
                    List.of(processes.tarry("bridge", "bridge", ChildProcess.QUICK_JVM, settings));
            List<ManagedProcess> servers =
                    Stream.concat(engines.stream(), bridge.stream()).toList();
            servers.forEach(ManagedProcess::start);
            servers.forEach(ManagedProcess::awaitReady);
            say("the engines and the bridge are ready");
            try (TestKafka kafka = new TestKafka(processes.bootstrapServers(), Map.of("request.timeout.ms", "5000"));
                    RecordingClient client = new RecordingClient(kafka, NAME, PARTITIONS, ROUTES);
                    BridgeLoadClient tcp = new BridgeLoadClient(client.history, bridgePort, "tcp")) {
                delivered = client.history::arrivalCount;
                int brokerFaults = plan.faults() * 28 / 100;
                int bridgeFaults = plan.faults() * 32 / 100;
                CompletableFuture<Void> faults = CompletableFuture.allOf(
                        hurt(
                                1,
                                engines,
                                plan.faults() - brokerFaults - bridgeFaults,
                                KILL,
                                PAUSE,
                                WIPE,
                                KILL_AND_WAIT,
                                RESTART),
                        hurt(2, brokers, brokerFaults, KILL, PAUSE, RESTART, KILL_AND_WAIT),
                        hurt(3, bridge, bridgeFaults, KILL, PAUSE, RESTART));
                Workload workload = new Workload(client, tcp, ROUTES, plan.seed(), plan.brisk() ? 4_000 : 15_000);
                workload.run(plan.schedules(), plan.length(), faults::isDone);
                faults.join();
                servers.forEach(ManagedProcess::reviveIfDead);
                say("sent " + workload);
                Verdict verdict = drain(client, tcp, workload);
                say(String.format(
                        "%d faults, %,d deliveries, %d dead letters%n%s",
                        inflicted.get(),
                        client.history.arrivalCount(),
                        client.deadLetters().size(),
                        verdict));
                brokers.forEach(ManagedProcess::assertNeverEndedByItself);
                servers.forEach(ManagedProcess::assertNeverEndedByItself);
                if (!client.deadLetters().isEmpty()) {
                    throw new AssertionError("Nothing that was sent should be a dead letter: "
                            + TestKafka.header(client.deadLetters().get(0), "tarry-error-message"));
                }
                return verdict;
            }
        }
    }

    private Map<String, String> settings(String bootstrapServers, int bridgePort) {
        Map<String, String> settings = new HashMap<>(Map.of(
                "name",
                NAME,
                "kafka.bootstrap.servers",
                bootstrapServers,
                "partitions",
                Integer.toString(PARTITIONS),
                "bridge.bind",
                "127.0.0.1:" + bridgePort));
        if (plan.brisk()) {
            settings.put("kafka.consumer.session.timeout.ms", "4000");
            settings.put("kafka.consumer.heartbeat.interval.ms", "500");
            settings.put("kafka.producer.transaction.timeout.ms", "5000");
        }
        return settings;
    }

    /** Deals from a shuffled pack of the kinds, so that every kind comes up. A short run has the first few. */
    private CompletableFuture<Void> hurt(int lane, List<ManagedProcess> victims, int count, Fault... kinds) {
        Random random = new Random(plan.seed() * 31 + lane);
        List<Fault> pack = new ArrayList<>();
        IntStream.range(0, count).forEach(i -> pack.add(kinds[i % kinds.length]));
        Collections.shuffle(pack, random);
        long from = System.nanoTime();
        Runnable hurting = () -> {
            for (int i = 0; i < count; i++) {
                Fault.waitUntil(from
                        + (long) ((i + 0.1 + random.nextDouble() * 0.4)
                                * plan.length().toNanos()
                                / count));
                victims.forEach(ManagedProcess::reviveIfDead);
                boolean firing = awaitFiring();
                ManagedProcess victim = victims.get(random.nextInt(victims.size()));
                long began = System.nanoTime();
                say("fault " + inflicted.incrementAndGet() + ": " + pack.get(i) + " " + victim.name + ", after "
                        + delivered.getAsInt() + " deliveries" + (firing ? "" : ", while none was being made"));
                pack.get(i).inflict(victim, absence);
                say("  " + victim.name + " is back after " + (System.nanoTime() - began) / 1_000_000 + " ms");
            }
        };
        return CompletableFuture.runAsync(hurting, task -> {
            Thread thread = new Thread(task, "faults-" + lane);
            thread.setDaemon(true);
            thread.start();
        });
    }

    /** A fault that strikes while nothing fires proves less, so it waits a little for the last one to be got over. */
    private boolean awaitFiring() {
        int before = delivered.getAsInt();
        BooleanSupplier firing = () -> delivered.getAsInt() > before;
        awaitOrGiveUp(
                System.nanoTime() + Duration.ofSeconds(plan.brisk() ? 1 : 10).toNanos(), firing);
        return firing.getAsBoolean();
    }

    /** What has not come when the time is up counts as lost. */
    private Verdict drain(RecordingClient client, BridgeLoadClient tcp, Workload workload) {
        await().atMost(DRAIN).pollDelay(Duration.ZERO).until(tcp::isQuiet);
        client.flush();
        long deadline = System.nanoTime() + DRAIN.toNanos();
        var last = client.sendLast(System.currentTimeMillis() + workload.spanMs());
        awaitOrGiveUp(deadline, () -> last.stream().allMatch(client::hasArrived));
        say("the last schedules have come, or the time is up");
        awaitOrGiveUp(deadline, client.history::hasAllOverTcp);
        Verdict verdict = client.history.judge();
        while (verdict.broken().contains(Guarantee.NEVER_LOST) && System.nanoTime() - deadline < 0) {
            Fault.waitUntil(System.nanoTime() + Duration.ofSeconds(2).toNanos());
            verdict = client.history.judge();
        }
        return verdict;
    }

    private static void awaitOrGiveUp(long deadlineNanos, BooleanSupplier done) {
        await().forever()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(200))
                .until(() -> done.getAsBoolean() || System.nanoTime() - deadlineNanos > 0);
    }

    private void say(String news) {
        System.out.printf("%tT %5.1f s  %s%n", LocalTime.now(), (System.nanoTime() - startNanos) / 1e9, news);
    }
}
