package dev.tarry.standby;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.guarantees.Guarantee;
import dev.tarry.guarantees.History;
import dev.tarry.guarantees.Verdict;
import dev.tarry.http.ApiCaller;
import dev.tarry.kafka.CloseStack;
import dev.tarry.schedule.Route;
import dev.tarry.standalone.BrokerMain;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Kills the first of two real clusters under load, promotes the second, and judges all that its routes then hold.
 * {@code bin/test-failover} runs it with more seeds.
 */
class FailoverRunIT {
    /** A delivery is stamped when it fires, and may be committed this much later on a busy machine. */
    private static final long TRANSACTION_MS = 3_000;

    private final TestKafka second = TestKafka.shared();
    private final CloseStack started = new CloseStack();
    private volatile boolean othersAreBehind;

    static LongStream seeds() {
        return LongStream.rangeClosed(1, Long.getLong("failover.seeds", 1));
    }

    @AfterEach
    void stop() {
        started.close();
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void nothingThatWasCopiedIsLostOrMissed(long seed) throws IOException {
        Verdict verdict = run(seed, false);

        // What fires again comes behind later deliveries.
        assertThat(verdict.broken()).as("%s", verdict).isSubsetOf(Guarantee.IN_ORDER);
        assertThat(verdict.unjudged()).containsOnly(Guarantee.NEVER_STUCK, Guarantee.ROUTES_APART);
    }

    @Test
    @Tag("slow")
    void aFollowerThatCopiesTheChangelogFirstIsFoundToLoseSchedules() throws IOException {
        assertThat(run(0, true).broken()).contains(Guarantee.NEVER_LOST);
    }

    private Verdict run(long seed, boolean reversed) throws IOException {
        Random random = new Random(seed);
        int port = Scratch.port();
        Map<String, String> config = BrokerMain.standaloneSettings(Scratch.folder("first"), port, Scratch.port());
        config.putAll(TestKafka.BROKER_SETTINGS);
        ChildProcess broker = started.add(ChildProcess.java(
                ChildProcess.QUICK_JVM,
                Scratch.folder("log").resolve("broker"),
                BrokerMain.class.getName(),
                BrokerMain.arguments(config)));
        broker.awaitOutput(BrokerMain.READY);
        TestKafka first = started.add(new TestKafka("127.0.0.1:" + port, Map.of()));
        String teamTopic = TestKafka.uniqueName();
        Map<String, String> running = first.settingsMap(Map.of(
                "partitions",
                "" + FailoverLoad.PARTITIONS,
                "inputs.team.topic",
                teamTopic,
                "inputs.team.routes",
                "team"));
        Map<String, String> standby = new HashMap<>(running);
        standby.putAll(second.settingsMap(Map.of(
                "name",
                running.get("name"),
                "partitions",
                running.get("partitions"),
                "follow.kafka.bootstrap.servers",
                first.bootstrapServers())));
        TopicNames names = new TopicNames(running.get("name"));
        ChildProcess engine = started.add(ChildProcess.tarry(running, "engine")).awaitReady();
        assertThat(new ApiCaller("http://" + running.get("http.bind"), Optional.empty())
                        .call("PATCH /v1/routes/held", "{'paused':true}")
                        .status())
                .isEqualTo(200);
        long pausedAtMs = System.currentTimeMillis();
        FailoverLoad load = new FailoverLoad(names, teamTopic, random);

        ChildProcess follower = reversed
                ? loadBesideReversedFollower(first, load, standby)
                : loadWithFaults(first, load, standby, random);
        broker.kill();
        engine.kill();
        load.cancelLatest(second);
        StandbyStatus status;
        try (Promotion promotion = new Promotion(Settings.of(standby), System.out::println)) {
            status = promotion.run();
        }
        Map<String, Integer> copied = FailoverLoad.ROUTES.stream()
                .collect(Collectors.toMap(
                        route -> route,
                        route -> second.readAll(names.topicOf(new Route(route))).size()));
        MeterRegistry metrics = new SimpleMeterRegistry();
        EngineLifecycle promoted = started.add(EngineLifecycle.start(Settings.of(standby), metrics));
        if (follower != null) {
            follower.resume();
            assertThat(follower.awaitExit()).isEqualTo(1);
            assertThat(follower.errors()).contains("has been promoted");
        }
        assertThat(promoted.awaitReady(TestKafka.WAIT)).isTrue();
        await().atMost(TestKafka.WAIT)
                .until(() -> metrics.get("tarry.deliveries").counter().count() > 0);
        load.history.routeWasPaused("held", pausedAtMs, System.currentTimeMillis());
        second.send(names.controls(), "paused:held", null);
        await().atMost(TestKafka.WAIT.multipliedBy(2))
                .during(Duration.ofSeconds(1))
                .until(() -> promoted.inputLagMs() < 1_000
                        && metrics.get("tarry.schedules.pending").gauge().value() == 0);

        long stored = load.markCopied(second, new CopiedTopics(Settings.of(standby)), status.copiedAtMs());
        int again = FailoverLoad.ROUTES.stream()
                .mapToInt(route -> addArrivals(
                        load.history,
                        route,
                        second.readAll(names.topicOf(new Route(route))),
                        copied.get(route),
                        status.copiedAtMs()))
                .sum();
        assertThat(second.readAll(names.deadLetters())).isEmpty();
        Verdict verdict = load.history.judge();
        System.out.printf(
                "Failover with seed %d: %,d requests copied, %,d deliveries fired again, commands promoted up to %s%n%s",
                seed, stored, again, status.lastPromoted(), verdict);
        return verdict;
    }

    /** The follower is killed and frozen. It may still be frozen at the end. */
    private ChildProcess loadWithFaults(
            TestKafka first, FailoverLoad load, Map<String, String> standby, Random random) {
        ChildProcess killed = started.add(ChildProcess.tarry(standby, "follow")).awaitReady();
        load.run(first, Duration.ofMillis(500 + random.nextInt(1_000)));
        killed.kill();
        ChildProcess follower = started.add(ChildProcess.tarry(standby, "follow"));
        await().atMost(TestKafka.WAIT.multipliedBy(2)).pollInSameThread().until(() -> {
            load.run(first, Duration.ofMillis(200));
            return follower.output().contains(ChildProcess.READY);
        });
        follower.pause();
        load.run(first, Duration.ofMillis(random.nextInt(1_500)));
        follower.resume();
        load.run(first, Duration.ofMillis(random.nextInt(2_000)));
        if (random.nextBoolean()) {
            follower.pause();
        }
        return follower;
    }

    private @Nullable ChildProcess loadBesideReversedFollower(
            TestKafka first, FailoverLoad load, Map<String, String> standby) {
        Follower follower = started.add(new Follower(
                        Settings.of(standby), new SimpleMeterRegistry(), (session, latest, keepGoing) -> {
                            session.follow(latest);
                            session.finish(latest, keepGoing);
                            if (othersAreBehind) {
                                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(50));
                            } else {
                                session.others.copy();
                            }
                        })
                .start());
        await().atMost(TestKafka.WAIT).until(() -> follower.whyNotReady() == null);
        load.run(first, Duration.ofSeconds(3));
        othersAreBehind = true;
        load.run(first, Duration.ofSeconds(2));
        return null;
    }

    /** Leaves out a copied delivery that fired again, if that was allowed. Returns how many it left out. */
    private static int addArrivals(
            History history, String route, List<ConsumerRecord<byte[], byte[]>> records, int copied, long copiedAtMs) {
        Set<String> firedHere =
                records.stream().skip(copied).map(FailoverLoad::identityOf).collect(Collectors.toSet());
        int again = 0;
        for (int i = 0; i < records.size(); i++) {
            ConsumerRecord<byte[], byte[]> record = records.get(i);
            if (i < copied
                    && record.timestamp() >= copiedAtMs - TRANSACTION_MS
                    && firedHere.contains(FailoverLoad.identityOf(record))) {
                again++;
            } else {
                history.arrived(route, record);
            }
        }
        return again;
    }
}
