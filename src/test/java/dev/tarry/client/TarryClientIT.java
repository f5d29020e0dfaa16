package dev.tarry.client;

import static dev.tarry.bridge.BridgeFixture.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.access.TestCertificate;
import dev.tarry.bridge.BridgeFixture;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.assertj.core.api.InstanceOfAssertFactories;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class TarryClientIT {
    private static BridgeFixture fixture;
    private static BridgeFixture.Node node;

    private final BlockingQueue<TarryDelivery> received = new LinkedBlockingQueue<>();

    @BeforeAll
    static void start() {
        fixture = new BridgeFixture(Map.of()).withEngine();
        node = fixture.bridge(Map.of());
    }

    @AfterAll
    static void stop() {
        fixture.close();
    }

    @Test
    void aPendingScheduleIsPausedMovedAndResumedWithItsPayload() throws InterruptedException {
        try (TarryClient client = builder().build()) {
            client.register("changed", received::add);
            client.schedule(ScheduleRequest.to("changed")
                    .id("job")
                    .every(Duration.ofHours(1))
                    .payload("old"));
            client.change(ScheduleChange.of("changed", "job").paused(true));
            // It must get its own reply, and not the one after it.
            Scheduled updated = TestKafka.get(client.schedule(ScheduleRequest.to("changed")
                    .id("job")
                    .every(Duration.ofHours(1))
                    .payload("new")
                    .ifExists(ScheduleRequest.IfExists.UPDATE)));
            assertThat(updated.id()).isEqualTo("job");
            TestKafka.get(client.change(
                    ScheduleChange.of("changed", "job").after(Duration.ZERO).paused(false)));

            assertThat(next().payload()).asString().isEqualTo("new");
            assertThat(code(client.change(ScheduleChange.of("changed", "job")))).isEqualTo("malformed");
        }
    }

    @Test
    void twoMovesByADurationAddUp() throws InterruptedException {
        try (TarryClient client = builder().build()) {
            client.register("later", received::add);
            Instant start = Instant.parse("2020-01-01T00:00:00Z");
            ScheduleChange anHour = ScheduleChange.of("later", "x").by(Duration.ofHours(1));
            client.schedule(ScheduleRequest.to("later").id("x").after(Duration.ofDays(1)));
            client.change(ScheduleChange.of("later", "x").at(start).paused(true));
            client.change(anHour);
            client.change(anHour);
            TestKafka.get(client.change(ScheduleChange.of("later", "x").paused(false)));

            assertThat(next().dueAt()).isEqualTo(start.plus(Duration.ofHours(2)));
        }
    }

    @Test
    void aCancelWithRetriesKeepsAFailingDeliveryFromComingAgainAndAPlainOneDoesNot() throws InterruptedException {
        try (TarryClient client = builder().build()) {
            client.register("failing", delivery -> {
                if (delivery.attempt() == 1) {
                    TestKafka.get(
                            delivery.id().equals("ended")
                                    ? client.cancelWithRetries("failing", "ended")
                                    : client.cancel("failing", "kept"));
                    throw new RetryLater(Duration.ofMillis(delivery.id().equals("ended") ? 1 : 500));
                }
                received.add(delivery);
            });
            client.schedule(now("failing", "ended"));
            client.schedule(now("failing", "kept"));

            assertThat(next().id()).isEqualTo("kept");
            assertThat(fixture.kafka.readAll(fixture.names.retryTopicOf(new Route("failing"))))
                    .hasSize(1);
        }
    }

    @Test
    void aRepetitionArrivesWholeWithItsOccurrences() throws InterruptedException {
        try (TarryClient client = builder().build()) {
            client.register("whole", received::add);

            Scheduled scheduled = TestKafka.get(client.schedule(ScheduleRequest.to("whole")
                    .every(Duration.ofMillis(100))
                    .count(2)
                    .missed(ScheduleRequest.Missed.ALL)
                    .key(new byte[] {-1})
                    .header("binary", new byte[] {-2})
                    .header("none", null)
                    .payload((byte[]) null)));

            TarryDelivery first = next();
            assertThat(new Scheduled(first.route(), first.id(), first.dueAt())).isEqualTo(scheduled);
            assertThat(first.key()).containsExactly(-1);
            assertThat(first.payload()).isNull();
            assertThat(first.headers().lastHeader("binary").value()).containsExactly(-2);
            assertThat(first.headers().lastHeader("none").value()).isNull();
            assertThat(List.of(first.occurrence(), next().occurrence())).containsExactly(1L, 2L);
        }
    }

    @Test
    void aHandlerThatThrowsGetsTheDeliveryAgainAndARefusedDelayConfusesNoReply() throws InterruptedException {
        try (TarryClient client = builder().build()) {
            client.register("throws", delivery -> {
                switch (delivery.attempt()) {
                    case 1 -> throw new IOException("thrown on purpose by a test");
                    case 2 -> throw new RetryLater(Duration.ofMillis(10));
                    case 3 -> throw new RetryLater(Duration.ofDays(9999));
                    default -> received.add(delivery);
                }
            });
            client.schedule(now("throws", "t"));

            await().until(() -> TestKafka.get(client.schedule(
                                    ScheduleRequest.to("throws").id("far").after(Duration.ofDays(1))))
                            .id()
                            .equals("far")
                    && !received.isEmpty());

            assertThat(next().attempt()).isEqualTo(4);
            assertThat(code(client.schedule(ScheduleRequest.to("throws").after(Duration.ofDays(9999)))))
                    .isEqualTo("too-far");
        }
    }

    @Test
    void theAckFollowsTheHandlersReturnAndClosingWaitsForIt() throws InterruptedException {
        CountDownLatch finish = new CountDownLatch(1);
        TarryClient client = builder().build();
        client.register("slow", delivery -> {
            received.add(delivery);
            finish.await();
        });
        client.schedule(now("slow", "s"));
        next();
        await().until(() -> node.gauge("in.flight") == 1);

        CompletableFuture<Void> closing = CompletableFuture.runAsync(client::close);
        await().until(() -> "unavailable".equals(code(client.register("topic:refused-anyway", delivery -> {}))));
        assertThat(closing).isNotDone();
        finish.countDown();
        TestKafka.get(closing);

        await().until(() -> node.gauge("routes") == 0);
        assertThat(fixture.committed(fixture.names.topicOf(new Route("slow"))).offset())
                .isPositive();
        assertThat(fixture.kafka.readAll(fixture.names.retryTopicOf(new Route("slow"))))
                .isEmpty();
        assertThat(code(client.cancel("slow", "s"))).isEqualTo("unavailable");
    }

    @Test
    void itWaitsForABridgeThatIsAwayAndRegistersAgainWithTheNext() throws InterruptedException {
        int port = Scratch.port();
        Map<String, String> bind = Map.of("bridge.bind", "127.0.0.1:" + port);
        try (TarryClient client = TarryClient.builder("127.0.0.1", port).build()) {
            client.register("again", received::add);
            for (String id : List.of("first", "second")) {
                await().until(() -> !client.isConnected());
                CompletableFuture<Scheduled> waiting = client.schedule(now("again", id));

                BridgeFixture.Node bridge = fixture.bridge(bind);

                assertThat(TestKafka.get(waiting).id()).isEqualTo(id);
                // The first comes again if its bridge stopped before the acknowledgement arrived.
                String delivered = next().id();
                assertThat(delivered.equals(id) ? id : next().id()).isEqualTo(id);
                bridge.bridge().close();
            }
        }
    }

    @Test
    void overTlsItChecksTheHostsNameAndPresentsItsToken() throws Exception {
        TestCertificate made = TestCertificate.of("EC");
        Path tokens = Files.writeString(
                Scratch.folder("tokens").resolve("t.json"), "[{\"token\":\"right\",\"routes\":[\"safe\"]}]");
        BridgeFixture.Node secure = fixture.bridge(Map.of(
                "tls.cert.file", made.certFile().toString(),
                "tls.key.file", made.keyFile().toString(),
                "auth.tokens.file", tokens.toString()));
        TarryClient.Builder byName =
                TarryClient.builder("localhost", secure.port()).tls(made.trusting());

        try (TarryClient right = byName.token("right").build();
                TarryClient wrong = byName.token("wrong").build();
                TarryClient misnamed = TarryClient.builder("127.0.0.1", secure.port())
                        .tls(made.trusting())
                        .requestTimeout(Duration.ofSeconds(1))
                        .build()) {
            right.register("safe", received::add);
            right.schedule(now("safe", "s"));

            assertThat(next().id()).isEqualTo("s");
            assertThat(code(right.register("other", received::add))).isEqualTo("forbidden");
            assertThat(code(wrong.register("safe", received::add))).isEqualTo("unauthorized");
            assertThat(code(misnamed.cancel("safe", "s"))).isEqualTo("unavailable");
        }
        secure.bridge().close();
    }

    @Test
    void aRecordJoinsTheUsersOwnTransaction() throws InterruptedException {
        TarryRecords records = new TarryRecords(fixture.names.name());
        Map<String, Object> config = fixture.kafka.clientSettings();
        config.put("transactional.id", TestKafka.uniqueName());
        try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
                TarryClient client = builder().build()) {
            client.register("atomic", received::add);
            producer.initTransactions();
            producer.beginTransaction();
            TestKafka.get(producer.send(records.schedule(now("atomic", "same").payload("aborted"))));
            producer.abortTransaction();
            producer.beginTransaction();
            producer.send(records.schedule(now("atomic", "same")
                    .ifExists(ScheduleRequest.IfExists.KEEP)
                    .payload("committed")));
            producer.commitTransaction();

            assertThat(next().text()).isEqualTo("committed");
        }
    }

    @Test
    void itRunsWithOnlyKafkaClientsAndJacksonOnTheClassPath() throws Exception {
        List<URL> urls = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
            Path path = Path.of(entry);
            // lz4, zstd and slf4j come with kafka-clients.
            String kept = "(kafka-clients|jackson-(core|databind|annotations)|lz4-java|zstd-jni|slf4j-api)-\\d.*";
            if (Files.isDirectory(path) || path.getFileName().toString().matches(kept)) {
                urls.add(path.toUri().toURL());
            }
        }
        try (URLClassLoader bare = new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
            assertThatThrownBy(() -> bare.loadClass("io.netty.channel.Channel"))
                    .isInstanceOf(ClassNotFoundException.class);

            assertThatThrownBy(() -> bare.loadClass("net.fortuna.ical4j.model.Recur"))
                    .isInstanceOf(ClassNotFoundException.class);

            Object results = bare.loadClass(BareUser.class.getName())
                    .getMethod("run", int.class)
                    .invoke(null, node.port());

            assertThat(results)
                    .asInstanceOf(InstanceOfAssertFactories.LIST)
                    .containsExactly("tarry.schedules", "tarry.schedules", "NONE", "GZIP", "LZ4", "ZSTD");
        }
    }

    @Test
    void theGoPythonAndNodeExamplesScheduleReceiveAndAcknowledge() throws Exception {
        Map<String, Process> programs = Map.of(
                "Go", example("go", "run", "reminder.go"),
                "Python", example("python3", "reminder.py"),
                "Node", example("node", "reminder.mjs"));
        try {
            for (Map.Entry<String, Process> program : programs.entrySet()) {
                assertThat(program.getValue().waitFor(90, TimeUnit.SECONDS)).isTrue();
                assertThat(program.getValue().inputReader().lines())
                        .containsExactly("scheduled order-42", "delivered order-42 hello from " + program.getKey());
                assertThat(program.getValue().exitValue()).isZero();
                Route route = new Route(program.getKey().toLowerCase(Locale.ROOT) + "-reminders");
                await().until(() ->
                        fixture.committed(fixture.names.topicOf(route)).offset() > 0);
                assertThat(fixture.kafka.readAll(fixture.names.retryTopicOf(route)))
                        .isEmpty();
            }
        } finally {
            programs.values().forEach(Process::destroyForcibly);
        }
    }

    private static Process example(String... command) throws IOException {
        ProcessBuilder builder = new ProcessBuilder(new ArrayList<>(List.of(command)));
        builder.command().add("127.0.0.1:" + node.port());
        return builder.directory(new File("docs/examples"))
                .redirectErrorStream(true)
                .start();
    }

    private static TarryClient.Builder builder() {
        return TarryClient.builder("127.0.0.1", node.port());
    }

    private static ScheduleRequest now(String route, String id) {
        return ScheduleRequest.to(route).id(id).at(Instant.EPOCH);
    }

    private static String code(CompletableFuture<?> future) {
        return ((TarryException) TestKafka.get(future.handle(
                        (value, error) -> error instanceof TarryException || error == null ? error : error.getCause())))
                .code();
    }

    private TarryDelivery next() throws InterruptedException {
        TarryDelivery delivery = received.poll(20, TimeUnit.SECONDS);
        assertThat(delivery).as("a delivery").isNotNull();
        return delivery;
    }
}
