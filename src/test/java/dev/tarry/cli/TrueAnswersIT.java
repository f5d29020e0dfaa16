package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.cli.ApiProxy.Reply;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.commands.PagedCancelSender;
import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.TopicNames;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A command says what really happened, or that it does not know. */
@Timeout(120)
class TrueAnswersIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static ServerProcess server;
    private static String url;

    @BeforeAll
    static void start() throws Exception {
        server = new ServerProcess(KAFKA.settings());
        server.startEngineAlone();
        server.awaitReady();
        url = "http://127.0.0.1:" + server.settings().get(SettingKeys.HTTP_BIND).getPort();
    }

    @AfterAll
    static void stop() {
        server.close();
    }

    @Test
    void anAddPrintsTheIdUnderWhichItWasStored() {
        tarry("schedule --route adds --id a --in 1h first");
        Run added = tarry("schedule --route adds --id a --in 2h --if-exists add second");

        assertThat(added.err()).contains("was added under the id that is printed");
        assertThat(tarry("show adds " + added.out().strip()).out()).contains("second");
    }

    @Test
    void aRepetitionThatRanOutWhilePausedHasEndedAndHistoryNamesEachStep() {
        tarry("route steps --history 1d");
        tarry("schedule --route steps --id job --at 2031-01-01T09:00Z --every 1d --count 1 --spread 1h x");
        String before = dueOf("steps job");
        Run moved = tarry("postpone steps job --by 1h");
        String after = dueOf("steps job");
        assertThat(moved.out()).contains("next due " + after);
        tarry("pause steps job");
        tarry("resume steps job");
        tarry("pause steps job");
        tarry("postpone steps job --at 2020-01-01T00:00Z");

        Run resumed = tarry("resume steps job");

        assertThat(resumed.out()).startsWith("job on steps has ended");
        assertThat(resumed.status()).isEqualTo(1);
        assertThat(until("history job", "ended").out())
                .containsSubsequence("moved", "from " + before + " to " + after, "paused", "resumed", "ran out")
                .doesNotContain("changed");
    }

    @Test
    void anExtraRunLeavesTheOccurrenceAloneAndOneBehindARateIsQueued() {
        tarry("route slow --rate 1/h");
        tarry("schedule --route slow --id job --at 2031-01-01T09:00Z --every 1d x");
        assertThat(tarry("fire slow job --extra").out()).contains("job on slow", "next due 2031-01-01T09:00");

        Run second = tarry("fire slow job");

        assertThat(second.out()).startsWith("queued job on slow, not delivered yet, next due 2031-01-02T09:00");
        assertThat(second.err()).contains("1/h");
        tarry("pause slow job");
        tarry("schedule --route slow --id running --in 1h x");
        assertThat(tarry("list --paused --route slow").out()).contains("job").doesNotContain("running");
    }

    @Test
    void waitingReplaysAreCountedListedShownAndEnded() {
        send(5, "t/", "held", "tarry-fire-at", "2020-01-01T00:00Z", "tarry-expire-after", "1s");
        await().atMost(TestKafka.WAIT)
                .until(() ->
                        tarry("dead-letters --route held --json").out().lines().count() == 5);
        tarry("route held");
        tarry("pause held");
        tarry("dead-letters replay --all --route held");
        tarry("schedule --route held --id t/pending --in 1h x");

        assertThat(tarry("list --retrying --route held").out()).hasLineCount(6).contains("replay", "2020-01-01");
        assertThat(tarry("route held").out()).containsPattern("retrying +5");
        assertThat(tarry("routes").out()).contains("RETRYING").containsPattern("held +paused +1 +0 +5 ");
        assertThat(tarry("show t/0").err()).contains("but it is retrying", "'tarry cancel --retries held t/0'");
        assertThat(tarry("export --route held").err()).contains("are not exported");
        assertThat(tarry("cancel held t/0").err()).contains("1 retry still waits");
        assertThat(tarry("cancel held t/0 --retries"))
                .isEqualTo(new Run(0, "cancelled t/0 on held, with any retries\n", ""));
        assertThat(tarry("cancel --prefix t/ --dry-run").err()).contains("4 retries still wait; --retries");
        assertThat(tarry("cancel --prefix t/ --retries --dry-run").out())
                .isEqualTo("would cancel 1 schedule and 4 retries\n");
        assertThat(tarry("cancel --prefix t/ --retries").err()).contains("1 schedule and 4 retries", "--yes");
        assertThat(tarry("cancel --prefix t/ --retries --yes").out()).isEqualTo("cancelled 1 schedule and 4 retries\n");
        assertThat(tarry("list --retrying --route held").out()).isEmpty();
    }

    @Test
    void aWriteWhoseAnswerIsLostIsNotRepeatedAndItsOutcomeIsCalledUnknown() throws IOException {
        tarry("schedule --route lost --id job --at 2031-01-01T09:00Z --every 1d x");
        Path moves = Files.writeString(
                Scratch.folder("import").resolve("moves.jsonl"),
                "{\"kind\":\"change\",\"route_key\":\"lost\",\"id\":\"job\",\"by\":\"1h\"}");
        Path longer = Files.writeString(
                moves.resolveSibling("longer.jsonl"), Files.readString(moves).replace("1h", "7200000ms"));
        assertThat(tarry("import --dry-run " + moves).status()).isZero();
        Reply unavailable =
                Reply.refusal(503, "unavailable", "it may or may not be stored, so try again with the same id");
        List<String> writes = new CopyOnWriteArrayList<>();
        try (ApiProxy proxy = new ApiProxy(url, (request, engine) -> {
            Reply reply = engine.call();
            if (request.startsWith("GET")) {
                return reply;
            }
            writes.add(request);
            return request.contains("7200000ms") ? unavailable : null;
        })) {
            // The JDK reads once in each process whether it may repeat a POST, so those get a process of their own.
            assertThat(List.of(
                            inOwnProcess(proxy.url(), "fire lost job"),
                            inOwnProcess(proxy.url(), "import " + moves),
                            run(proxy.url(), "postpone lost job --by 1h"),
                            run(proxy.url(), "postpone lost job --by 2h"),
                            run(proxy.url(), "import " + longer),
                            run(proxy.url(), "cancel lost other")))
                    .allSatisfy(run -> {
                        assertThat(run.status()).isEqualTo(1);
                        assertThat(run.out()).isEmpty();
                        assertThat(run.err())
                                .contains("outcome is unknown", "ook with 'tarry ")
                                .doesNotContain("try again");
                    });
            assertThat(writes).hasSize(6);
            assertThat(dueOf("lost job")).isEqualTo("2031-01-02T15:00:00.000Z");

            String advice =
                    run(proxy.url(), "schedule --route lost --in 1h found").err();
            assertThat(tarry(advice.replaceFirst("(?s).*'tarry (show [^']+)'.*", "$1"))
                            .out())
                    .contains("found");
        }
    }

    @Test
    void aWriteThatCannotHaveBeenStoredIsNotCalledUnknown() throws IOException {
        try (ApiProxy proxy = new ApiProxy(url, (request, engine) -> Reply.refusal(401, "unauthorized", "no token"))) {
            assertThat(run(proxy.url(), "cancel r x").err())
                    .startsWith("tarry: unauthorized")
                    .contains("--token");
        }
        String nowhere = "127.0.0.1:" + Scratch.port();
        assertThat(List.of(run(nowhere, "fire r x"), run(nowhere, "postpone r x --by 1h")))
                .allMatch(run -> run.err().startsWith("tarry: nothing answers"));
    }

    @Test
    void anAnswerWithNoOutcomeIsNotReportedAsDoneAndLagIsMentioned() throws IOException {
        tarry("schedule --route late --id x --in 1h x");
        try (ApiProxy proxy = new ApiProxy(url, (request, engine) -> {
            Reply reply = engine.call();
            return new Reply(
                    reply.status(),
                    reply.json().replace("\"outcome\"", "\"other\"").replaceFirst("lag_ms\":\\d+", "lag_ms\":61000"));
        })) {
            Run paused = run(proxy.url(), "pause late x");
            assertThat(paused.out()).isEqualTo("sent the request to pause x on late\n");
            assertThat(paused.err()).contains("no engine has said", "'tarry show late x'");
            assertThat(run(proxy.url(), "show late y").err()).contains("1m1s behind their input", "not-found");
        }
    }

    @Test
    void anEngineOfTheSecondReleaseMovesByADurationAndRefusesTheRest() throws IOException {
        tarry("schedule --route old --id job --at 2031-01-01T09:00Z --every 1d x");
        try (ApiProxy proxy = new ApiProxy(url, (request, engine) -> {
            if (request.contains("\"by\":\"")) {
                return Reply.refusal(400, "malformed", "the field \"by\" is unknown; the nearest known one is id");
            } else if (request.matches(".*&(state|retries|extra)=.*")) {
                return Reply.refusal(400, "malformed", "there is no parameter of that name");
            }
            Reply reply = engine.call();
            return new Reply(reply.status(), reply.json().replaceAll(",\"repeats\":\\w+", ""));
        })) {
            assertThat(run(proxy.url(), "postpone old job --by 1h").out()).contains("next due 2031-01-01T10:00");
            for (String command : List.of(
                    "fire old job --extra",
                    "cancel old job --retries",
                    "cancel --all --route old --retries --yes",
                    "list --retrying")) {
                assertThat(run(proxy.url(), command).err()).contains("too old");
            }
            Run counted = run(proxy.url(), "cancel --all --route old --dry-run");
            assertThat(counted.out()).isEqualTo("would cancel 1 schedule\n");
            assertThat(counted.err()).contains("whether any retries wait is not known");
        }
    }

    @Test
    void aBulkCancelAsksAgainBeforeItPassesTheConfirmedCount() throws IOException {
        send(30, "n", "grown", "tarry-delay", "1h");
        assertThat(tarry("cancel --all --route grown --dry-run").out()).isEqualTo("would cancel 30 schedules\n");
        PagedCancelSender bulk = new PagedCancelSender(
                new ApiClient(url, null, null),
                "&route=grown",
                false,
                new PrintWriter(Writer.nullWriter()),
                warning -> {});

        assertThatThrownBy(() -> bulk.cancel(3, () -> false)).hasMessageContaining("Cancelled 0");
        assertThat(bulk.cancel(3, () -> true)).isEqualTo(30);
    }

    @Test
    void tenThousandJobsThatMoveFasterThanTheyAreReadAreEachTakenOnce() throws IOException {
        send(10_000, "job-", "moving", "tarry-every", "2s");
        send(1_500, "once-", "moving", "tarry-delay", "1h");
        await().atMost(TestKafka.WAIT)
                .until(() ->
                        tarry("show moving job-9999 --json").out().matches("(?s).*\"next_occurrence\":(?!1\\D).*"));

        // They move 5,000 rows a second, and this reader gets under 4,000.
        try (ApiProxy slow = new ApiProxy(url, (request, engine) -> {
            Thread.sleep(request.contains("limit=1000") ? 250 : 0);
            return engine.call();
        })) {
            List<String> ids = run(slow.url(), "export --route moving")
                    .out()
                    .lines()
                    .map(line -> line.split("\"", 5)[3])
                    .toList();
            assertThat(ids).hasSize(11_500);
            assertThat(Set.copyOf(ids)).hasSize(11_500);
        }
        Run listed = inOwnProcess(url, "list --route moving --limit 11500 --json");
        assertThat(listed.out()
                        .lines()
                        .map(line -> line.split("\"", 5)[3])
                        .distinct()
                        .count())
                .isEqualTo(11_500);
        assertThat(listed.err()).doesNotContain("There are more");
        assertThat(tarry("cancel --all --route moving --yes --json").out())
                .startsWith("{\"found\":11500,\"cancelled\":11500,");
        assertThat(tarry("list --route moving").out()).isEmpty();
    }

    private static void send(int count, String prefix, String route, String... headers) {
        String topic = new TopicNames(server.settings().get(SettingKeys.NAME)).schedules();
        for (int n = 0; n < count; n++) {
            ProducerRecord<byte[], byte[]> record = TestKafka.record(topic, null, prefix + n, "payload", headers);
            record.headers().add("tarry-route", TestKafka.bytes(route));
            KAFKA.producer().send(record);
        }
        KAFKA.producer().flush();
    }

    private static String dueOf(String routeAndId) {
        return tarry("show " + routeAndId).out().replaceFirst("(?s).*\ndue +(\\S+).*", "$1");
    }

    private static Run until(String command, String text) {
        return await().atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .until(() -> tarry(command), run -> run.out().contains(text));
    }

    /** With only the jars that bin/tarry gives these commands. */
    private static Run inOwnProcess(String at, String command) {
        String classPath = Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
                .filter(entry -> command.startsWith("import")
                        || !entry.endsWith(".jar")
                        || entry.matches(".*/(tarry|picocli|jackson-)[^/]*"))
                .collect(Collectors.joining(File.pathSeparator));
        ProcessBuilder builder = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString());
        builder.command().addAll(ChildProcess.QUICK_JVM);
        builder.command().addAll(List.of("-cp", classPath, Main.class.getName()));
        builder.command().addAll(List.of((command + " --url=" + at).split(" ")));
        try (ChildProcess process =
                ChildProcess.start(builder, Scratch.folder("process").resolve("tarry"))) {
            return new Run(process.awaitExit(), process.output(), process.errors());
        }
    }

    private static Run tarry(String command) {
        return run(url, command);
    }

    private static Run run(String at, String command) {
        return Run.run((command + " --url=" + at).split(" "));
    }
}
