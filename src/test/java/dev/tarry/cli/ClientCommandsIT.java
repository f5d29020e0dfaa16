package dev.tarry.cli;

import static dev.tarry.cli.Run.run;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Version;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(40)
class ClientCommandsIT {
    private static ServerProcess server;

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
        assertThat(until(run -> run.status() == 0, server, "show", "..").out())
                .contains("a/b", "@yearly", "two\\nlines\\u001b[2J");
        assertThat(tarry(server, "list", "--route", "a/b").out().lines()).hasSize(2);
        assertThat(tarry(server, "cancel", "--route", "a/b", "..").status()).isZero();
        assertThat(until(run -> run.status() == 1, server, "show", "a/b", "..").err())
                .contains("not-found");
    }

    @Test
    void listenPrintsADelivery() {
        String id = tarry(server, "schedule", "--route", "heard", "--in", "200ms", "hello")
                .out()
                .strip();
        assertThat(tarry(server, "listen", "heard", "--count", "1").out()).contains(id, "ms late", "hello");
    }

    @Test
    void aDeadLetterIsListedAndReplayed() {
        tarry(server, "schedule", "--route", "stale", "--at", "2020-01-01T00:00Z", "--expire-after", "1s", "again");
        String row = until(run -> run.out().contains("expired"), server, "dead-letters")
                .out()
                .lines()
                .toList()
                .get(1);
        assertThat(tarry(server, "dead-letters", "replay", row.split(" ")[0]).out())
                .isEqualTo("replayed 1\n");
        assertThat(tarry(server, "listen", "stale", "--count", "1", "--json").out())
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
                run -> run.out().lines().count() == 4 && run.out().contains("\"next_occurrence\":2");
        String exported = until(afterFirstOccurrence, server, "export", "--route", "moved")
                .out();
        assertThat(exported).contains("\"id_base64\":\"AP8K\"", "\"payload_base64\":null", "\"value_base64\":\"gA==\"");

        try (ServerProcess other = engine()) {
            assertThat(tarry(other, "import", save(exported).toString()).status())
                    .isZero();
            assertThat(until(run -> run.out().lines().count() == 4, other, "export")
                            .out())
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
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.err()).contains("line 3: malformed", "line 5104: ", "Imported 5,101, refused 2.");
        until(list -> list.out().lines().count() == 5101, server, "export", "--route", "rows");
    }

    @Test
    void aCsvFileAndAnArrayAreImportedAndADryRunIsNot() throws IOException {
        String csv = "ID;Route;Delay\n007;sheet;1d\nlate;sheet;soon\nbare;sheet;99000000\nalso;sheet;98000000\n";
        Run dry = tarry(
                server, "import", "--dry-run", save(csv.replace("sheet", "dry")).toString());
        Run real = tarry(server, "import", save(csv).toString());
        assertThat(real.status()).isEqualTo(dry.status()).isEqualTo(1);
        assertThat(real.err())
                .contains("line 3: bad-time", "warning: line 4: delay", "(2 rows are like this)")
                .isEqualTo(dry.err().replace("Would import", "Imported").replace(" Nothing was written.", ""));

        String array = "[{\"id\":\"a\",\"route_key\":\"sheet\",\"delay\":\"1d\",\"owner\":7}]";
        assertThat(tarry(server, "import", save(array).toString()).err())
                .contains("\"owner\"", "--ignore-unknown-columns");
        assertThat(tarry(
                                server,
                                "import",
                                "--ignore-unknown-columns",
                                save(array).toString())
                        .status())
                .isZero();
        until(run -> run.out().lines().count() == 4, server, "export", "--route", "sheet");
        assertThat(tarry(server, "export", "--route", "dry").out()).isEmpty();
    }

    @Test
    void aDelayWithoutAUnitGetsAWarningAndListTakesTimesFromNow() {
        Run bare = tarry(server, "schedule", "--route", "window", "--id", "near", "--delay", "1800000", "x");
        assertThat(bare.out()).isEqualTo("near\n");
        assertThat(bare.err()).startsWith("warning: ").contains("no unit").hasLineCount(1);
        tarry(server, "schedule", "--route", "window", "--id", "far", "--in", "2h", "x");
        until(run -> run.out().lines().count() == 3, server, "list", "--route", "window");

        assertThat(tarry(server, "list", "--route", "window", "--from", "now", "--to", "1h")
                        .out())
                .contains("near")
                .doesNotContain("far");
        assertThat(tarry(server, "list", "--route", "window", "--from", "+1h").out())
                .contains("far")
                .doesNotContain("near");
        assertThat(tarry(server, "list", "--route", "window", "--from", "-1h").out())
                .contains("near", "far");
        assertThat(tarry(server, "list", "--to", "3600").err()).contains("bad-time");
    }

    @Test
    void calendarRepetitionsAreShownAndSurviveExportAndImport() throws IOException {
        String route = "--route=calendar";
        String at = "--at=2020-01-31T09:00";
        tarry(server, "schedule", route, "--id=rent", at, "--zone=Europe/Berlin", "--every=1 month", "x");
        tarry(server, "schedule", route, "--id=rule", at, "--zone=UTC", "--rrule=FREQ=WEEKLY;INTERVAL=2", "x");
        tarry(
                server,
                "schedule",
                route,
                "--id=cron",
                at,
                "--zone=UTC",
                "--cron=0 0 8 13 * FRI",
                "--cron-dialect=spring",
                "x");
        assertThat(until(run -> run.out().lines().count() == 4, server, "list", route)
                        .out())
                .contains("every 1 month", "FREQ=WEEKLY;INTERVAL=2", "13 * FRI (spring)");
        assertThat(tarry(server, "show", route, "rent").out())
                .contains("1 month", "Europe/Berlin")
                .containsPattern("starts at +2020-01-31T08:00");

        String copy = tarry(server, "export", route).out().replace("\"calendar\"", "\"copy\"");
        assertThat(tarry(server, "import", save(copy).toString()).status()).isZero();
        assertThat(until(run -> run.out().lines().count() == 3, server, "export", "--route=copy")
                        .out()
                        .lines())
                .containsExactlyInAnyOrderElementsOf(copy.lines().toList());
    }

    @Test
    void aClosedPipeIsQuietButAFullDiskAndUnreadInputAreNot() throws IOException {
        // More than a pipe holds, so the write fails however late head exits.
        String row = "{\"route_key\":\"piped\",\"delay\":\"1d\",\"payload\":\"" + "x".repeat(200_000) + "\"}\n";
        tarry(server, "import", save(row).toString());
        until(run -> !run.out().isEmpty(), server, "export", "--route", "piped");

        assertThat(shell("{ tarry list --json --route piped; echo $? >&2; } | head -c 1"))
                .isEqualTo("0\n");
        assertThat(shell("echo x | tarry schedule --route stdin --in 1d")).contains("--payload-file -");
        String rule = "printf 'route,rrule\\nr,FREQ=WEEKLY;BYDAY=MO' | tarry import --dry-run - >&2";
        assertThat(shell(rule)).isEqualTo("Would import 1. Nothing was written.\n");
        if (Files.exists(Path.of("/dev/full"))) {
            assertThat(shell("tarry export --route piped >/dev/full")).contains("cannot write");
        }
    }

    @Test
    void anIdThatAProxyWouldRewriteCancelsOnlyItself() throws IOException {
        try (SubPathProxy proxy = new SubPathProxy(url(server))) {
            String url = "--url=" + proxy.url() + "/";
            for (String id : List.of("victim", "x/../victim", "50% + a?b&c")) {
                assertThat(run("schedule", url, "--route=p/q", "--in=1d", "--id", id, "x")
                                .status())
                        .isZero();
            }
            until(run -> run.out().lines().count() == 3, server, "export", "--route", "p/q");
            assertThat(run("show", url, "p/q", "50% + a?b&c").out()).contains("50% + a?b&c");
            assertThat(run("cancel", url, "p/q", "x/../victim").status()).isZero();
            assertThat(until(run -> run.out().lines().count() == 2, server, "export", "--route", "p/q")
                            .out())
                    .contains("\"victim\"");

            run("schedule", url, "--route=p/q", "--in=0s", "through the proxy");
            assertThat(run("listen", url, "p/q", "--count=1").out()).contains("through the proxy");
        }
    }

    @Test
    void anEngineWithoutTheNewPathsIsStillServedButNeverWithARewrittenId() throws IOException {
        try (SubPathProxy proxy = new SubPathProxy(url(server))) {
            proxy.hideNewPaths();
            String url = "--url=" + proxy.url();
            String rows =
                    IntStream.range(0, 2500).mapToObj(i -> i + ",old,1d\n").collect(Collectors.joining());
            assertThat(run("import", url, save("id,route_key,delay\n" + rows).toString())
                            .err())
                    .contains("Imported 2,500.")
                    .doesNotContain("warning");
            assertThat(proxy.paths()).contains("/metrics");
            until(run -> run.status() == 0, server, "show", "old", "7");

            assertThat(run("cancel", url, "old", "x/../7").err()).contains("only in the path");
            assertThat(run("show", url, "old", "7").status()).isZero();
            assertThat(run("cancel", url, "old", "7").status()).isZero();
            until(run -> run.status() == 1, server, "show", "old", "7");
        }
    }

    @Test
    void anImportAsksForTheLagUnlessAtFullSpeedAndFitsAProxysBodyLimit() throws IOException {
        String file = save("route_key,delay,payload\n" + "paced,1d,x\n".repeat(2500) + "paced,1d," + "x".repeat(9000))
                .toString();
        try (SubPathProxy proxy = new SubPathProxy(url(server))) {
            proxy.limitBodies(8000);
            assertThat(run("import", "--full-speed", "--url", proxy.url(), file).err())
                    .contains("line 2502: too-large", "Imported 2,500, refused 1.");
            assertThat(proxy.paths()).containsOnly("/v1/schedules");
            assertThat(run("import", "--url", proxy.url(), file).err()).contains("Imported 2,500, refused 1.");
            assertThat(proxy.paths()).containsOnly("/v1/schedules", "/v1/status");
        }
        until(run -> run.out().lines().count() == 5000, server, "export", "--route", "paced");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            schedule --route r | 2 | --in
            schedule --in 1s | 2 | --route
            schedule --route r --in soon | 2 | bad-time
            schedule --route topic:mine --in 1s | 1 | forbidden
            schedule --route r --every 1h --rrule FREQ=DAILY | 2 | only one
            cancel order-1 | 2 | --route
            dead-letters replay | 2 | 0@17
            import /no/such/file | 1 | /no/such/file
            list --tokn=hunter2 | 2 | --token
            """)
    void aMistakeGetsItsExitStatusAndAHint(String command, int status, String hint) {
        Run run = tarry(server, command.split(" "));
        assertThat(run.status()).isEqualTo(status);
        assertThat(run.err()).contains(hint).doesNotContain("hunter2", "Exception");
        assertThat(run.out()).isEmpty();
    }

    @Test
    void withNoServerTheMessageSaysHowToGetOne() {
        Run run = run("list", "--url", "127.0.0.1:" + Scratch.port());
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.err()).hasLineCount(1).contains("standalone");
    }

    @Test
    void everyCommandHasHelpCompletionAndAPlaceInTheManual() throws IOException {
        String completion = run("completion").out();
        String manual = Files.readString(Path.of("docs/commands.md"));
        Main.commands("").getSubcommands().forEach((name, command) -> {
            assertThat(run(name, "--help").out()).contains("tarry " + name);
            assertThat(manual).contains("`" + name);
            command.getCommandSpec().options().forEach(option -> {
                assertThat(completion).contains(option.longestName());
                assertThat(manual).contains(option.longestName());
            });
        });
        assertThat(run("--version").out().strip()).isEqualTo("tarry " + Version.CURRENT);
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
        all.add("--url=" + url(server));
        return run(all.toArray(String[]::new));
    }

    private static String url(ServerProcess server) {
        return "http://127.0.0.1:"
                + server.settings().get(SettingKeys.HTTP_BIND).getPort();
    }

    /** Runs a shell command in which {@code tarry} is a real process, and returns its standard error. */
    private static String shell(String command) {
        String tarry =
                "tarry() { \"$JAVA\" " + String.join(" ", ChildProcess.QUICK_JVM) + " dev.tarry.cli.Main \"$@\"; }; ";
        ProcessBuilder builder = new ProcessBuilder("sh", "-c", tarry + command);
        builder.environment()
                .put(
                        "JAVA",
                        Path.of(System.getProperty("java.home"), "bin", "java").toString());
        builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        builder.environment().put("TARRY_URL", url(server));
        try (ChildProcess shell =
                ChildProcess.start(builder, Scratch.folder("shell").resolve("sh"))) {
            shell.awaitExit();
            return shell.errors();
        }
    }
}
