package dev.tarry.faults;

import static dev.tarry.faults.Deployment.PARTITIONS;
import static dev.tarry.faults.Deployment.ROUTES;
import static dev.tarry.faults.Deployment.TOPICS;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.ClassPaths;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.Guarantee;
import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.Verdict;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalTime;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.locks.ReentrantLock;
import org.apache.kafka.clients.admin.FeatureUpdate;
import org.apache.kafka.clients.admin.UpdateFeaturesOptions;

/**
 * Brokers, engines and a bridge under load and faults. The seed fixes the faults and the random choices, but
 * not their timing.
 */
final class FaultRun {
    /** The liveness that the manual states. */
    static final Duration RECOVERY = Duration.ofSeconds(60);

    private static final Duration MAX_DRAIN = Duration.ofSeconds(180);

    /** A schedule that was forwarded while overdue may fire just after the last ones. */
    private static final Duration MAX_STRAGGLE = Duration.ofSeconds(15);

    /**
     * @param length over which schedules and faults are spread
     * @param recovery how long anything may take while no fault is under way
     * @param engineClassPaths one for each engine
     * @param transactionVersion 2, or 1 for the protocol of brokers before 4.0
     */
    record Plan(
            long seed,
            int schedules,
            List<Fault> faults,
            Duration length,
            Timeouts timeouts,
            Duration recovery,
            int brokers,
            List<String> engineClassPaths,
            int transactionVersion,
            Path logs) {
        int perSecond() {
            return (int) (schedules / Math.max(1, length.toSeconds()));
        }

        /** Another build's engines may be of release 0.1, which has no pauses, postponements or delay topics. */
        boolean hasControls() {
            return engineClassPaths.stream()
                    .allMatch(path -> path.equals(System.getProperty("java.class.path"))
                            || ClassPaths.contains(path, "dev/tarry/delay/DelayTopics.class"));
        }

        /** Releases 0.1 and 0.2 have no team inputs. */
        boolean isAllThisBuild() {
            return engineClassPaths.stream().allMatch(System.getProperty("java.class.path")::equals);
        }

        Workload.Changes changes() {
            if (isAllThisBuild()) {
                return Workload.Changes.FROM_ANY_SENDER;
            }
            return hasControls() ? Workload.Changes.FROM_ONE_SENDER : Workload.Changes.NONE;
        }
    }

    record Result(Verdict verdict, FaultTally tally) {}

    private final Plan plan;
    private final long startNanos = System.nanoTime();

    FaultRun(Plan plan) {
        this.plan = plan;
    }

    /** Throws if a process ended by itself, a schedule became a dead letter, or a fault could not be completed. */
    Result run() {
        log("seed " + plan.seed() + ", logs in " + plan.logs());
        try (Processes processes = new Processes(plan.logs())) {
            List<ManagedProcess> brokers =
                    processes.startBrokers(plan.brokers(), plan.timeouts().brokerSettings());
            log("the brokers are ready");
            // Fewer, larger requests leave more of the cores to the engines.
            Map<String, String> client = Map.of("request.timeout.ms", "5000", "linger.ms", "40");
            try (TestKafka kafka = new TestKafka(processes.bootstrapServers(), client)) {
                setTransactionVersion(kafka);
                return run(processes, brokers, kafka);
            }
        }
    }

    private Result run(Processes processes, List<ManagedProcess> brokers, TestKafka kafka) {
        int bridgePort = Scratch.port();
        Map<String, String> settings = new HashMap<>(plan.timeouts().engineSettings());
        settings.put("name", TOPICS.name());
        settings.put("kafka.bootstrap.servers", processes.bootstrapServers());
        settings.put("partitions", Integer.toString(PARTITIONS));
        settings.put("bridge.bind", "127.0.0.1:" + bridgePort);
        // Whatever the number of cores, some tasks share a thread, and so a transaction.
        settings.put("kafka.num.stream.threads", Runtime.getRuntime().availableProcessors() < 4 ? "1" : "2");
        if (plan.hasControls()) {
            DelayPairLoad.createTopics(kafka, plan.brokers());
            settings.put("delay.topics", DelayPairLoad.SETTING);
        }
        if (plan.isAllThisBuild()) {
            settings.putAll(TeamInputLoad.createTopics(kafka, plan.brokers()));
        }
        List<ProxiedProcess> engines = new ArrayList<>();
        for (String classPath : plan.engineClassPaths()) {
            List<String> jvm = new ArrayList<>(ChildProcess.QUICK_JVM);
            jvm.addAll(List.of(
                    "-cp", plan.faults().contains(Fault.NO_DESCRIPTORS) ? ClassPaths.packed(classPath) : classPath));
            engines.add(processes.proxied(
                    "engine", "engine-" + (engines.size() + 1), jvm, settings, new Machine(plan.faults())));
        }
        ProxiedProcess bridge = processes.proxied("bridge", "bridge", ChildProcess.QUICK_JVM, settings);
        List<ManagedProcess> servers =
                new ArrayList<>(engines.stream().map(ProxiedProcess::process).toList());
        servers.add(bridge.process());
        servers.forEach(ManagedProcess::start);
        servers.forEach(ManagedProcess::awaitReady);
        log("the engines and the bridge are ready");

        try (RecordingClient client = new RecordingClient(kafka, TOPICS.name(), PARTITIONS, ROUTES);
                BridgeLoadClient tcp = new BridgeLoadClient(client.history, bridgePort, "tcp");
                DelayPairLoad delayed = plan.hasControls() ? new DelayPairLoad(kafka, plan.perSecond() / 4) : null) {
            HttpLoadClient http = new HttpLoadClient(client.history, engines);
            Workload workload = new Workload(
                    client,
                    tcp,
                    http,
                    plan.isAllThisBuild() ? new TeamInputLoad(client, kafka) : null,
                    ROUTES,
                    plan.seed(),
                    plan.timeouts().maxDelayMs,
                    plan.changes());
            client.history.nothingMayTakeLongerThan(plan.recovery().toMillis());
            Deployment deployment = new Deployment(
                    plan, kafka, brokers, engines, bridge, new ReentrantLock(true), workload, client.history);
            RecoveryCheck recovery = new RecoveryCheck(deployment, client, delayed, this::log);
            FaultInjector injector = new FaultInjector(deployment, recovery, this::log);
            CompletableFuture<Void> faults = injector.start();
            try (RoutePauser pauser = plan.hasControls() ? new RoutePauser(engines, client.history, "d") : null) {
                workload.run(plan.schedules(), plan.length(), faults);
                servers.forEach(ManagedProcess::reviveIfDead);
                recovery.await(false);
            }
            log("sent " + workload);
            if (delayed != null) {
                delayed.stopSending();
            }
            Verdict verdict = drain(client, workload);
            log(String.format("%,d deliveries%n%s%n%s", client.history.arrivalCount(), injector.tally(), verdict));
            log(String.format(
                    "the longest wait with no fault under way was %,d ms, of %,d allowed",
                    verdict.longestWaitMs(), plan.recovery().toMillis()));
            if (!verdict.broken().isEmpty()) {
                log("the engines' health:\n" + deployment.health());
            }
            brokers.forEach(ManagedProcess::assertNeverEndedByItself);
            servers.forEach(ManagedProcess::assertNeverEndedByItself);
            try {
                faults.join();
            } catch (CompletionException e) {
                throw new AssertionError(e.getMessage(), e);
            }
            TopicDeletions.assertNoDeadLetters(kafka);
            if (delayed != null) {
                log(delayed.judge(MAX_DRAIN));
            }
            return new Result(verdict, injector.tally());
        }
    }

    private void setTransactionVersion(TestKafka kafka) {
        if (plan.transactionVersion() == 1) {
            FeatureUpdate downgrade = new FeatureUpdate((short) 1, FeatureUpdate.UpgradeType.SAFE_DOWNGRADE);
            TestKafka.get(kafka.admin()
                    .updateFeatures(Map.of("transaction.version", downgrade), new UpdateFeaturesOptions())
                    .all());
        }
    }

    /** What has not come when the time is up counts as lost. */
    private Verdict drain(RecordingClient client, Workload workload) {
        workload.awaitAnswers();
        long dueMs = System.currentTimeMillis() + workload.spanMs();
        List<Request> last = client.sendLast(dueMs);
        boolean arrived = Waits.isTrueWithin(MAX_DRAIN, () -> last.stream().allMatch(client::hasArrived));
        client.history.waited("the last schedules", dueMs, System.currentTimeMillis());
        log(arrived ? "the last schedules have come" : "the last schedules did not come in time");
        Waits.isTrueWithin(MAX_DRAIN, client.history::hasAllOverTcp);
        long deadline = System.nanoTime() + MAX_STRAGGLE.toNanos();
        Verdict verdict = client.history.judge();
        while (verdict.broken().contains(Guarantee.NEVER_LOST) && System.nanoTime() - deadline < 0) {
            Waits.sleep(Duration.ofSeconds(2));
            verdict = client.history.judge();
        }
        return verdict;
    }

    private void log(String news) {
        System.out.printf("%tT %5.1f s  %s%n", LocalTime.now(), (System.nanoTime() - startNanos) / 1e9, news);
    }
}
