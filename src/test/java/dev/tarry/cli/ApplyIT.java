package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.cli.server.ServerProcess;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ApplyIT {
    private static final TestKafka KAFKA = TestKafka.shared();

    private static ServerProcess server;

    @BeforeAll
    static void start() throws Exception {
        Path tokens = Files.writeString(Scratch.folder("tokens").resolve("tokens.json"), """
                [{"name": "ci", "token": "ci", "routes": ["shop.*"], "can": ["read", "schedule", "control"]},
                 {"name": "jobs", "token": "jobs", "routes": ["shop.*"], "can": ["read", "schedule"]}]""");
        server = new ServerProcess(KAFKA.settings(Map.of("auth.tokens.file", tokens.toString())));
        server.startEngineAlone();
        server.awaitReady();
    }

    @AfterAll
    static void stop() {
        server.close();
    }

    @Test
    void aSecondRunWritesNothingForAnyKindOfJob() throws IOException {
        String file = """
                routes:
                  shop.all:
                    rate: 5/s
                    history: default
                    partitions: 2
                    paused: false
                    note: from git
                    jobs:
                      cron: {cron: 30 2 * * *, zone: Europe/Berlin, payload: run, key: cron}
                      quartz: {cron: "0 0 9 ? * 2#1", cron_dialect: quartz, spread: 10m, missed: skip}
                      hourly: {every: 1h, delay: 30m, headers: {team: shop}, payload: {a: 1}, expire_after: 1h}
                      monthly: {every: 1 month, zone: W. Europe Standard Time, payload: null, until: 2099-01-01T00:00Z}
                      rent: {every: 1 month, starts_at: 2024-01-31T09:00, zone: Europe/Berlin, partition: 1}
                      rule: {rrule: FREQ=WEEKLY;BYDAY=MO;BYHOUR=9, paused: true, payload_base64: /w==}
                      "a/b ü": {rrule: "DTSTART:20240101T090000Z\\nRRULE:FREQ=DAILY", count: 5}
                  shop.empty:
                """;
        assertThat(apply(file, "--dry-run").out())
                .contains("+ route shop.empty\n")
                .endsWith("would make 9 changes\n");
        assertThat(tarry("route shop.all --rate none --token jobs").err()).contains("lacks the permission control");
        assertThat(tarry("list --route shop.all --json --token ci").out()).isEmpty();

        assertThat(apply(file).out())
                .startsWith(
                        "+ route shop.all: rate 5/s, partitions 2, note \"from git\"\n+ job cron on shop.all: 30 2 * * *, next due ")
                .endsWith("made 9 changes\n");
        tarry("postpone shop.all hourly --by 5m --token ci");
        tarry("fire shop.all rent --token ci");

        int commands = commandsInKafka();
        assertThat(apply(file, "--prune").out()).isEqualTo("nothing to change\n");
        assertThat(commandsInKafka()).isEqualTo(commands);
    }

    @Test
    void aChangeIsShownAndWhatTheFileDoesNotNameIsLeftAlone() throws IOException {
        String file = "routes: {shop.edit: {rate: %s, jobs: {a: {every: 1h, payload: %s}, b: {cron: %s * * * *%s}}}}";
        apply(file.formatted("5/s", "one", "1", ""));
        tarry("pause shop.edit --note incident --token ci");
        tarry("pause shop.edit a --token ci");
        tarry("pause shop.edit b --token ci");
        JsonNode before = show("shop.edit", "a");

        Run run = apply(file.formatted("none", "two", "2", ", paused: false"));

        assertThat(run.out().replaceAll("next due .*", "next due T").lines())
                .containsExactly(
                        "~ route shop.edit: rate 5/s -> none",
                        "~ job a on shop.edit: another payload",
                        "~ job b on shop.edit: cron 1 * * * * -> 2 * * * *, next due T",
                        "~ job b on shop.edit: paused true -> false",
                        "made 4 changes");
        assertThat(tarry("route shop.edit --token ci").out()).contains("paused", "incident");
        assertThat(show("shop.edit", "a"))
                .isEqualTo(before.<ObjectNode>deepCopy().put("payload_base64", "dHdv"));
        assertThat(show("shop.edit", "b").has("paused")).isFalse();
    }

    @Test
    void pruneCancelsOnlyTheOtherRepetitionsOfTheFilesRoutesAndOnlyOnceConfirmed() throws IOException {
        apply(
                "routes: {shop.p: {jobs: {kept: {every: 1h}, old: {every: 1h, paused: true}}}, shop.q: {jobs: {other: {every: 1h}}}}");
        tarry("schedule --route shop.p --id one-off --in 1h --token ci");
        String file = "routes: {shop.p: {jobs: {kept: {every: 1h}, new: {every: 1h}}}}";

        Run unconfirmed = apply(file, "--prune");
        assertThat(unconfirmed.status()).isEqualTo(2);
        assertThat(unconfirmed.err()).contains("would cancel 1 job", "--yes");
        assertThat(tarry("show new --token ci").status()).isEqualTo(1);

        assertThat(apply(file, "--prune", "--yes").out()).endsWith("- job old on shop.p: every 1h\nmade 2 changes\n");
        assertThat(Stream.of("kept", "new", "old", "one-off", "other")
                        .filter(id -> tarry("show --token ci " + id).status() == 0))
                .containsExactly("kept", "new", "one-off", "other");
    }

    @Test
    void anUntilThatHasPassedEndsAPendingJob() throws IOException {
        apply("routes: {shop.end: {note: 1.10, jobs: {ending: {every: 1h}}}}");
        String file = "routes: {shop.end: {note: '1.10', jobs: {ending: {every: 1h, until: 2020-01-01T00:00Z}}}}";

        assertThat(apply(file, "--yes").out())
                .startsWith("- job ending on shop.end")
                .endsWith("made 1 change\n");
        assertThat(apply(file).out()).isEqualTo("nothing to change\n");
        assertThat(tarry("show ending --token ci").status()).isEqualTo(1);
    }

    @Test
    void whatOnlyTheServerKnowsIsCheckedBeforeAnyChange() throws IOException {
        apply("routes: {shop.wide: {partitions: 2}}");
        int commands = commandsInKafka();
        Path file = Files.writeString(Scratch.folder("apply").resolve("routes.yaml"), """
                routes:
                  shop.wide:
                    jobs: {fine: {every: 1h}, astray: {every: 1h, partition: 2}}
                    partitions: 1
                  bank: {}
                  shop.new: {}
                """);

        Run run = tarry("apply " + file + " --token jobs");

        assertThat(run.status()).isEqualTo(2);
        assertThat(run.err())
                .containsSubsequence(
                        file + ":3: the job \"astray\" names partition 2",
                        file + ":4: the route has 2 partitions",
                        file + ":5: the token \"jobs\" may not use the route \"bank\"",
                        file + ":6: the token lacks the permission control",
                        "found 4 mistakes, and changed nothing");
        assertThat(commandsInKafka()).isEqualTo(commands);
    }

    private static int commandsInKafka() {
        TopicNames names = new TopicNames(server.settings().get(SettingKeys.NAME));
        return KAFKA.readAll(names.schedules()).size()
                + KAFKA.readAll(names.controls()).size();
    }

    private static JsonNode show(String route, String id) throws IOException {
        return new ObjectMapper()
                .readTree(tarry("show --json --token ci --route " + route + " " + id)
                        .out());
    }

    private static Run apply(String text, String... options) throws IOException {
        Path file = Files.writeString(Scratch.folder("apply").resolve("routes.yaml"), text);
        Run run = tarry(("apply --token ci " + file + " " + String.join(" ", options)).strip());
        assertThat(run.err()).doesNotContain("mistake");
        return run;
    }

    private static Run tarry(String command) {
        return Run.run((command + " --url=127.0.0.1:"
                        + server.settings().get(SettingKeys.HTTP_BIND).getPort())
                .split(" "));
    }
}
