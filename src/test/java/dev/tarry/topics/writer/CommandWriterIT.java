package dev.tarry.topics.writer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyLog;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Planned;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopicCache;
import dev.tarry.topics.setup.Installation;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.protocol.ApiKeys;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class CommandWriterIT {
    private static final Route ROUTE = new Route("r");

    private final TestKafka kafka = TestKafka.shared();
    private final Settings settings = kafka.settings();
    private final Installation installation = Installation.prepare(settings);
    private final RouteTopicCache routes = RouteTopicCache.start(settings, installation, new Supervisor());
    private final CommandWriter writer = CommandWriter.start(settings, installation, routes, new Supervisor());

    @AfterEach
    void close() {
        writer.close();
        routes.close();
    }

    @Test
    void aScheduleGetsAnIdGoesToItsPartitionAndCountsItsDelayFromTheAppend() {
        CommandWriter.Stored stored = TestKafka.get(writer.submit(submit(ROUTE, null, "v", Planned.after(5_000))));

        ConsumerRecord<byte[], byte[]> record =
                kafka.read(installation.names().schedules(), 1).get(0);
        assertThat(record.partition()).isEqualTo(TopicNames.home(stored.id(), 2));
        assertThat(stored.fireAtMs()).isEqualTo(record.timestamp() + 5_000);
    }

    @Test
    void commandsKeepTheirOrderAndClosingWaitsForThem() {
        List<String> payloads =
                IntStream.range(0, 5_000).mapToObj(Integer::toString).toList();
        List<CompletableFuture<CommandWriter.Stored>> writes = payloads.stream()
                .map(payload -> writer.submit(submit(ROUTE, "k", payload, Planned.after(1))))
                .toList();
        writer.close();

        assertThat(writes).allMatch(write -> write.isDone() && !write.isCompletedExceptionally());
        assertThat(TestKafka.values(kafka.readAll(installation.names().schedules())))
                .isEqualTo(payloads);
        assertThat(codeOf(writer.submit(submit(ROUTE, "k", "late", Planned.after(1)))))
                .isEqualTo(ErrorCode.UNAVAILABLE);
    }

    @Test
    void aConnectionsOwnRouteGoesByTheInternalTopic() {
        Command.Submit command = submit(new Route("conn-" + "0".repeat(32)), "k", "v", Planned.after(1));
        TestKafka.get(writer.submit(command));

        assertThat(InternalCommandCodec.decode(
                        kafka.read(installation.names().internal(), 1).get(0).value()))
                .isEqualTo(new InternalCommand.ConnectionCommand(command));
    }

    @Test
    void whatTheEngineWouldRefuseIsNotWritten() {
        assertThat(codeOf(writer.submit(submit(Route.toTopic("other"), "k", "v", Planned.after(1)))))
                .isEqualTo(ErrorCode.FORBIDDEN);
        assertThat(codeOf(writer.submit(submit(ROUTE, "k", "v", RequestedTiming.at(Long.MAX_VALUE / 2)))))
                .isEqualTo(ErrorCode.TOO_FAR);
        assertThat(codeOf(writer.submit(submit(ROUTE, "k", "v".repeat(1_000_001), Planned.after(1)))))
                .isEqualTo(ErrorCode.TOO_LARGE);
        assertThat(kafka.readAll(installation.names().schedules())).isEmpty();
    }

    @Test
    void aRetryThatTheInternalTopicTakesButTheChangelogWouldNotIsRefused() {
        kafka.alterTopic(installation.names().changelog(), "max.message.bytes", "1100000");
        ByteString id = ByteString.utf8("k");
        Delivery large = new Delivery(ROUTE, id, Message.of(ByteString.wrap(new byte[1_099_950])), 0, 0, 2);
        try (CommandWriter capped =
                CommandWriter.start(settings, Installation.prepare(settings), routes, new Supervisor())) {
            assertThat(codeOf(capped.send(id, new InternalCommand.Retry(large, 1))))
                    .isEqualTo(ErrorCode.TOO_LARGE);
        }
    }

    @Test
    void withoutKafkaItHoldsABoundedAmountAndAnswersEverything() {
        Settings nowhere = settings.with("kafka.bootstrap.servers", "127.0.0.1:" + Scratch.port())
                .with("kafka.max.block.ms", "20");
        Command large = submit(ROUTE, "k", "v".repeat(900_000), Planned.after(1));
        try (CommandWriter stranded = CommandWriter.start(nowhere, installation, routes, new Supervisor())) {
            List<CompletableFuture<CommandWriter.Stored>> writes = IntStream.range(0, 500)
                    .mapToObj(i -> stranded.submit(large))
                    .toList();

            assertThat(writes).map(CommandWriterIT::codeOf).containsOnly(ErrorCode.UNAVAILABLE);
            assertThat(writes).anyMatch(write -> refusalOf(write).getMessage().contains("too many writes"));
            assertThat(stranded.isCrowded()).isFalse();
        }
    }

    @Test
    void aWriteThatWaitsForAMissingTopicHoldsUpNoScheduleAndLandsOnceTheTopicIsBack() {
        String internal = installation.names().internal();
        kafka.deleteTopic(internal);
        await().until(() -> !kafka.exists(internal));
        try (CommandWriter patient = CommandWriter.start(
                settings.with("kafka.max.block.ms", "15000"), installation, routes, new Supervisor())) {
            var waiting = patient.submit(submit(new Route("conn-" + "0".repeat(32)), "k", "v", Planned.after(1)));

            TestKafka.get(patient.submit(submit(ROUTE, "k", "v", Planned.after(1))));

            assertThat(waiting).isNotDone();
            kafka.createTopic(internal, 2, Map.of());
            assertThat(waiting).succeedsWithin(TestKafka.WAIT);
        }
    }

    @Test
    void aScheduleThatTimedOutCannotLandAfterTheCancelThatFollowedIt() {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                CommandWriter slow = CommandWriter.start(
                        settings.with("kafka.bootstrap.servers", proxy.bootstrapServers())
                                .with("kafka.request.timeout.ms", "900")
                                .with("kafka.delivery.timeout.ms", "1000"),
                        installation,
                        routes,
                        new Supervisor());
                ProxyLog log = proxy.log()) {
            Command cancel = new Command.Cancel(ROUTE, ByteString.utf8("k"));
            try (ProxyRule held = proxy.hold(ApiKeys.PRODUCE, request -> request.contains(TestKafka.bytes("late")))) {
                await().atMost(TestKafka.WAIT)
                        .until(() -> codeOf(slow.submit(submit(ROUTE, "k", "late", Planned.after(1))))
                                        == ErrorCode.UNAVAILABLE
                                && held.hits() > 0);
                await().atMost(TestKafka.WAIT)
                        .ignoreExceptions()
                        .until(() -> TestKafka.get(slow.submit(cancel)) != null);
            }
            await().until(() -> log.count(ApiKeys.PRODUCE, ProxyLog.Stage.ANSWERED)
                    == log.count(ApiKeys.PRODUCE, ProxyLog.Stage.RECEIVED));

            assertThat(TestKafka.values(kafka.readAll(installation.names().schedules())))
                    .containsOnlyNulls();
        }
    }

    private static Command.Submit submit(Route route, @Nullable String id, String payload, RequestedTiming timing) {
        return new Command.Submit(
                route,
                id == null ? null : ByteString.utf8(id),
                Message.of(ByteString.utf8(payload)),
                timing,
                IfExists.REPLACE);
    }

    private static ErrorCode codeOf(CompletableFuture<?> write) {
        return refusalOf(write).code();
    }

    private static Refusal refusalOf(CompletableFuture<?> write) {
        return (Refusal) TestKafka.get(write.handle((stored, error) -> error));
    }
}
