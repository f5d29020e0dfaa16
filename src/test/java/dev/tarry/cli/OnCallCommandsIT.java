package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.Map;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** The jobs of docs/on-call.md, by the commands that it gives. */
class OnCallCommandsIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static ServerProcess server;
    private static TopicNames names;

    @BeforeAll
    static void start() throws Exception {
        server = new ServerProcess(KAFKA.settings(Map.of("history.retention", "7d")));
        server.startEngineAlone();
        server.awaitReady();
        names = new TopicNames(server.settings().get(SettingKeys.NAME));
    }

    @AfterAll
    static void stop() {
        server.close();
    }

    @Test
    void historySaysWhetherAScheduleFiredOrWasCancelled() {
        tarry("schedule --route reminders --id order-42 --in 1h x");
        assertThat(tarry("cancel reminders order-42").out()).isEqualTo("cancelled order-42 on reminders\n");
        tarry("schedule --route reminders --id order-42 --in 1h x");
        assertThat(tarry("fire reminders order-42").out()).startsWith("fired order-42");
        assertThat(until("history order-42", "delivered").out())
                .containsSubsequence("scheduled", "cancelled", "scheduled", "delivered", topicOf("reminders"));
        assertThat(tarry("cancel remindres order-42"))
                .isEqualTo(new Run(
                        0,
                        "nothing was found: order-42 is not pending on remindres. There is no such route; the nearest is reminders\n",
                        ""));
        assertThat(tarry("history --route reminders order-43").err()).contains("no events in the last 7d");
    }

    @Test
    void aRouteIsPausedAndItsBacklogLetOutAtARate() {
        assertThat(tarry("route mail").err()).contains("created it");
        assertThat(tarry("pause mial").err()).contains("the nearest is \"mail\"");
        assertThat(KAFKA.exists(topicOf("mial"))).isFalse();
        assertThat(tarry("pause mail --note down").out()).startsWith("paused mail");
        send(30, "m", "mail", "tarry-delay", "0ms");
        assertThat(until("routes", "30").out()).containsPattern("mail +paused +30 .* down");
        assertThat(tarry("route mail --rate 100").status()).isEqualTo(2);
        assertThat(tarry("route mail --rate 100/s").out()).containsPattern("rate +100/s");
        assertThat(tarry("resume mail").out()).startsWith("resumed mail, at up to 100/s");
        assertThat(KAFKA.read(topicOf("mail"), 30)).hasSize(30);
    }

    @Test
    void everythingOfOneTenantIsCancelledAfterACount() {
        send(2_500, "tenant-7/", "tenants", "tarry-delay", "1h");
        send(3, "tenant-70/", "tenants", "tarry-delay", "1h");
        assertThat(tarry("cancel --prefix tenant-7/ --dry-run").out()).isEqualTo("would cancel 2,500 schedules\n");
        assertThat(tarry("cancel --prefix tenant-7/").err()).contains("2,500", "--yes");
        assertThat(tarry("cancel --all --yes").status()).isEqualTo(2);
        assertThat(tarry("cancel --prefix= --yes").status()).isEqualTo(2);
        assertThat(tarry("cancel --all --route tenatns --yes").out()).contains("nothing was found", "\"tenants\"");
        assertThat(tarry("cancel --prefix tenant-7/ --yes").out()).isEqualTo("cancelled 2,500\n");
        await().atMost(TestKafka.WAIT)
                .until(() ->
                        tarry("list --prefix tenant-7 --json").out().lines().count() == 3);
        assertThat(tarry("cancel --prefix tenant-7/ --yes").out()).isEqualTo("nothing was found\n");
    }

    @Test
    void aRepetitionIsMovedByAnHourAndKeepsTheRest() {
        tarry("schedule --route reports --id daily --at 2031-01-01T09:00Z --every 1d payload");
        assertThat(tarry("postpone reports daily --by 1h").out()).contains("next due 2031-01-01T10:00:00.000Z");
        assertThat(tarry("pause reports daily").out()).isEqualTo("paused daily on reports\n");
        assertThat(tarry("show daily").out()).contains("paused", "1d", "payload");
        assertThat(tarry("resume reports daily").out()).contains("2031-01-01T10:00");
        assertThat(tarry("fire reports daily").out()).contains("next due 2031-01-02T09:00:00.000Z");
        Run missing = tarry("postpone reports nightly --in 1h");
        assertThat(missing.status()).isEqualTo(1);
        assertThat(missing.err()).contains("not-found");
    }

    @Test
    void deadLettersAreReplayedOnceEach() {
        send(1_200, "d", "late", "tarry-fire-at", "2020-01-01T00:00Z", "tarry-expire-after", "1s");
        send(2, "bad", "late", "tarry-delay", "soon");
        KAFKA.read(names.deadLetters(), 1_202);
        String position = tarry("dead-letters --code expired --limit 1")
                .out()
                .lines()
                .toList()
                .get(1)
                .split(" ")[0];
        tarry("dead-letters replay " + position);
        assertThat(tarry("dead-letters --code malformed --route late --json")
                        .out()
                        .lines())
                .isEmpty();
        assertThat(tarry("dead-letters --code bad-time --route late --json")
                        .out()
                        .lines())
                .hasSize(2);
        assertThat(tarry("dead-letters replay --all --code expird").err()).contains("the nearest is expired");
        assertThat(tarry("dead-letters replay --all --code expired").out())
                .isEqualTo("replayed 1199, and skipped 1 that had been replayed\n");
        assertThat(tarry("dead-letters replay --all --code expired").out()).startsWith("replayed 0,");
        assertThat(KAFKA.read(topicOf("late"), 1_200))
                .extracting(record -> TestKafka.text(record.key()))
                .doesNotHaveDuplicates();
        assertThat(tarry("dead-letters replay --all --code bad-time --again").out())
                .isEqualTo("replayed 2\n");
    }

    @Test
    void aJobThatIsDeclaredAgainKeepsItsPlaceAndShowsItsLastRun() {
        String declare = "schedule --route jobs --id sweep --every 1h --if-exists update x";
        tarry(declare);
        tarry("fire jobs sweep");
        String listed =
                until("list --repeating --route jobs --json", "last_run_at").out();
        assertThat(tarry(declare).err()).contains("was updated");
        assertThat(tarry("list --repeating --route jobs --json").out())
                .isEqualTo(listed)
                .contains("\"next_occurrence\":2");
    }

    @Test
    void checkReportsOnTheClusterAndChangesNothing() {
        String name = TestKafka.uniqueName();
        KAFKA.createTopic(name + ".schedules", 2, Map.of());
        Run fine = check(name);
        assertThat(fine.status()).as(fine.out()).isZero();
        assertThat(fine.out())
                .contains(
                        "metadata.version",
                        name + ".internal will be created",
                        "An engine will set message.timestamp.type",
                        "one broker");
        assertThat(KAFKA.exists(name + ".internal")).isFalse();
        assertThat(KAFKA.topicSetting(name + ".schedules", "message.timestamp.type"))
                .isEqualTo("CreateTime");
        KAFKA.createTopic(name + "-schedules-changelog", 2, Map.of());
        Run broken = check(name);
        assertThat(broken.status()).isEqualTo(1);
        assertThat(broken.out()).containsPattern("problem +topics .*cleanup.policy=compact");
    }

    /** In a process of its own, since it sets up logging. */
    private static Run check(String name) {
        try (ChildProcess process = ChildProcess.tarry(
                Map.of("name", name, "kafka.bootstrap.servers", KAFKA.bootstrapServers()), "check")) {
            return new Run(process.awaitExit(), process.output(), process.errors());
        }
    }

    private static void send(int count, String prefix, String route, String... headers) {
        for (int n = 0; n < count; n++) {
            ProducerRecord<byte[], byte[]> record =
                    TestKafka.record(names.schedules(), null, prefix + n, "payload", headers);
            record.headers().add("tarry-route", TestKafka.bytes(route));
            KAFKA.producer().send(record);
        }
        KAFKA.producer().flush();
    }

    private static Run until(String command, String text) {
        return await().atMost(TestKafka.WAIT)
                .pollDelay(Duration.ZERO)
                .until(() -> tarry(command), run -> run.out().contains(text));
    }

    private static Run tarry(String command) {
        return Run.run((command + " --url=127.0.0.1:"
                        + server.settings().get(SettingKeys.HTTP_BIND).getPort())
                .split(" "));
    }

    private static String topicOf(String route) {
        return names.topicOf(new Route(route));
    }
}
