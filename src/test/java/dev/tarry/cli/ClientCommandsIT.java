package dev.tarry.cli;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.config.Keys;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(40)
class ClientCommandsIT {
    private static ServerProcess server;

    private record Run(int status, String out, String err) {}

    @BeforeAll
    static void start() throws Exception {
        server = engine();
    }

    @AfterAll
    static void stop() {
        server.close();
    }

    @Test
    void aScheduleIsMadeShownListedAndCancelled() {
        assertThat(tarry(
                        server, "schedule", "--route", "a/b", "--cron", "@yearly", "--id", "..", "two\nlines\u001b[2J"))
                .isEqualTo(new Run(0, "..\n", ""));
        assertThat(until(run -> run.status == 0, server, "show", "..").out)
                .contains("a/b", "@yearly", "two\\nlines\\u001b[2J");
        assertThat(tarry(server, "list", "--route", "a/b").out.lines()).hasSize(2);
        assertThat(tarry(server, "cancel", "--route", "a/b", "..").status).isZero();
        assertThat(until(run -> run.status == 1, server, "show", "a/b", "..").err)
                .contains("not-found");
    }

    @Test
    void listenPrintsADelivery() {
        String id = tarry(server, "schedule", "--route", "heard", "--in", "200ms", "hello")
                .out
                .strip();
        assertThat(tarry(server, "listen", "heard", "--count", "1").out).contains(id, "ms late", "hello");
    }

    @Test
    void aDeadLetterIsListedAndReplayed() {
        tarry(server, "schedule", "--route", "stale", "--at", "2020-01-01T00:00Z", "--expire-after", "1s", "again");
        String row = until(run -> run.out.contains("expired"), server, "dead-letters")
                .out
                .lines()
                .toList()
                .get(1);
        assertThat(tarry(server, "dead-letters", "replay", row.split(" ")[0]).out)
                .isEqualTo("replayed 1\n");
        assertThat(tarry(server, "listen", "stale", "--count", "1", "--json").out)
                .contains("\"YWdhaW4=\"");
    }

    @Test
    void exportThenImportCarriesEveryScheduleWhole() throws Exception {
        Path file = save("""
                {"id_base64":"AP8K","key_base64":"/w==","route_key":"moved","delay":"1d","payload":null,"partition":0,\
                "headers":[{"name":"h","value_base64":"gA=="},{"name":"h","value":null},{"name":"é","value":"\\u2028"}]}
                {"id":"empty","route_key":"moved","delay":"2d","spread":"1h","expire_after":"5m","compression":"zstd"}
                {"id":"mid","route_key":"moved","delay":"0s","every":"3d","count":5,"missed":"all","payload":{"a":1.0}}
                {"id":"cron","route_key":"moved","delay":"9d","cron":"30 2 * * *","zone":"Europe/Berlin","until":4e12}
                """);
        assertThat(tarry(server, "import", file.toString())).isEqualTo(new Run(0, "", "Imported 4.\n"));
        Predicate<Run> afterFirstOccurrence =
                run -> run.out.lines().count() == 4 && run.out.contains("\"next_occurrence\":2");
        String exported = until(afterFirstOccurrence, server, "export", "--route", "moved").out;
        assertThat(exported).contains("\"id_base64\":\"AP8K\"", "\"payload_base64\":null", "\"value_base64\":\"gA==\"");

        try (ServerProcess other = engine()) {
            assertThat(tarry(other, "import", save(exported).toString()).status).isZero();
            assertThat(until(run -> run.out.lines().count() == 4, other, "export").out)
                    .isEqualTo(exported);
        }
    }

    @Test
    void importReportsBadRowsByLineAndKeepsTheRest() throws IOException {
        Path file = Scratch.folder("import").resolve("windows.jsonl");
        String good = "{\"route_key\":\"rows\",\"delay\":\"1d\"}\r\n";
        Files.writeString(
                file, "\uFEFF" + good + "\r\nid;route\r\n" + good.repeat(5100) + "{\"delay\":\"1d\"}", UTF_16LE);
        Run run = tarry(server, "import", file.toString());
        assertThat(run.status).isEqualTo(1);
        assertThat(run.err).contains("line 3: malformed", "line 5104: ", "Imported 5,101, refused 2.");
        until(list -> list.out.lines().count() == 5101, server, "export", "--route", "rows");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            schedule --route r | 2 | --in
            schedule --in 1s | 2 | --route
            schedule --route r --in soon | 2 | bad-time
            schedule --route topic:mine --in 1s | 1 | forbidden
            cancel order-1 | 2 | --route
            dead-letters replay | 2 | 0@17
            import /no/such/file | 1 | /no/such/file
            list --tokn=hunter2 | 2 | --token
            """)
    void aMistakeGetsItsExitStatusAndAHint(String command, int status, String hint) {
        Run run = tarry(server, command.split(" "));
        assertThat(run.status).isEqualTo(status);
        assertThat(run.err).contains(hint).doesNotContain("hunter2", "Exception");
        assertThat(run.out).isEmpty();
    }

    @Test
    void withNoServerTheMessageSaysHowToGetOne() {
        Run run = run("list", "--url", "127.0.0.1:" + Scratch.port());
        assertThat(run.status).isEqualTo(1);
        assertThat(run.err).hasLineCount(1).contains("standalone");
    }

    @Test
    void everyCommandHasHelpCompletionAndAPlaceInTheManual() throws IOException {
        String completion = run("completion").out;
        String manual = Files.readString(Path.of("docs/commands.md"));
        Main.commands("").getSubcommands().forEach((name, command) -> {
            assertThat(run(name, "--help").out).contains("tarry " + name);
            assertThat(manual).contains("`" + name);
            command.getCommandSpec().options().forEach(option -> {
                assertThat(completion).contains(option.longestName());
                assertThat(manual).contains(option.longestName());
            });
        });
        assertThat(run("--version").out).matches("tarry \\d+\\.\\d+\\S*\\R");
    }

    private static ServerProcess engine() throws Exception {
        ServerProcess started = new ServerProcess(TestKafka.shared().settings());
        started.startEngineAlone();
        started.awaitReady();
        return started;
    }

    private static Path save(String text) throws IOException {
        return Files.writeString(Scratch.folder("import").resolve("schedules.jsonl"), text);
    }

    private static Run until(Predicate<Run> done, ServerProcess server, String... args) {
        return await().atMost(TestKafka.WAIT).pollDelay(Duration.ZERO).until(() -> tarry(server, args), done);
    }

    private static Run tarry(ServerProcess server, String... args) {
        List<String> all = new ArrayList<>(List.of(args));
        all.add("--url=http://127.0.0.1:"
                + server.settings().get(Keys.HTTP_BIND).getPort());
        return run(all.toArray(String[]::new));
    }

    private static Run run(String... args) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int status = Main.run(new PrintWriter(out), new PrintWriter(err, true), args);
        return new Run(status, out.toString(), err.toString());
    }
}
