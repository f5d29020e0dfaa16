package dev.tarry.cli.apply;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.text.Times;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RoutesFileTest {
    private static final long NOW_MS = Instant.parse("2030-01-01T00:00:00Z").toEpochMilli();
    private static final String YAML = """
            # Owned by the shop team.
            ---
            Routes:
              shop.jobs:
                rate: 5 per second   # for the mail server
                history: "168h"
                partitions: "3"
                jobs:
                  007: {cron: 30 2 * * *, TimeZone: Europe/Berlin, payload: Grüße}
              shop.mail:
            """;
    private static final String JSON = """
            // Owned by the shop team.
            {"routes": {
            \t"shop.jobs": {"rate": "5/s", "history": "7d", "partitions": 3, /* for the mail server */
            \t\t"jobs": {"007": {"cron": "30 2 * * *", "zone": "Europe\\/Berlin", "payload": "Grüße",},}},
            \t"shop.mail": {}}}
            """;

    private final Mistakes mistakes = new Mistakes();
    private final List<String> warnings = new ArrayList<>();

    @ParameterizedTest
    @CsvSource({"UTF-8, false", "UTF-8, true", "UTF-16LE, true", "UTF-16BE, true", "UTF-16LE, false"})
    void yamlAndJsonReadAlikeHoweverTheyWereSaved(String charset, boolean asOnWindows) {
        for (String text : List.of(YAML, JSON)) {
            String saved = asOnWindows ? "\uFEFF" + text.replace("\n", "\r\n") : text;

            List<DeclaredRoute> routes = read(saved.getBytes(Charset.forName(charset)));

            assertThat(mistakes.describe("f")).isEmpty();
            assertThat(routes).map(route -> route.route().key()).containsExactly("shop.jobs", "shop.mail");
            assertThat(routes.get(0).controls().values())
                    .map(DeclaredRoute.Control::value)
                    .containsExactly("5/s", "7d", "3");
            Schedule job = routes.get(0).jobs().get(0).planned();
            assertThat(job.id() + " " + job.message().payload() + " " + Times.format(job.fireAtMs()))
                    .startsWith("007 Grüße 2030-01-01T01:30");
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            007 | 007
            1.50 | 1.50
            no | no
            true | true
            {zip: 01234, n: 1.50, ok: true, tags: [a, null]} | {"zip":"01234","n":1.50,"ok":true,"tags":["a",null]}
            """)
    void aPayloadIsWhatWasWritten(String written, String payload) {
        List<DeclaredRoute> routes = read("routes: {r: {jobs: {j: {every: 1h, key: true, payload: " + written + "}}}}");

        assertThat(mistakes.describe("f")).isEmpty();
        assertThat(routes.get(0).jobs().get(0).planned().message().payload()).hasToString(payload);
    }

    @Test
    void everyMistakeIsFoundWithItsLine() {
        read("""
                routes:
                  shop.jobs:
                    rate: 5
                    histroy: 7d
                    history:
                    jobs:
                      a:
                        cron: 30 2 * * *
                        zone: Europe/Berln
                      b: {delay: 1h}
                      c:
                        every: 1h
                        paylod: x
                        route: bank
                      a: {every: 1h}
                      d: {every: 1ms}
                  "topic:orders": {partitions: 2}
                  "": {}
                  shop.list: [a]
                """);

        assertThat(mistakes.describe("f"))
                .zipSatisfy(
                        List.of(
                                "3: the rate",
                                "4: .*the nearest is history",
                                "5: history has no value",
                                "9: .*Europe/Berln",
                                "10: .*does not repeat",
                                "13: .*the nearest is payload",
                                "14: .*cannot have route_key",
                                "15: .*also on line 7",
                                "16: .*limits.every",
                                "17: .*never creates or grows",
                                "18: .*has 0 bytes",
                                "19: .*not a list"),
                        (mistake, expected) -> assertThat(mistake).containsPattern("^f:" + expected));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            routes:¶  r:¶    jobs:¶      j:¶        cron: * * * * * | f:5: .*in quotes
            routes:¶  r:¶    jobs:¶      j:¶        cron: */5 * * * * | f:5: .*in quotes
            routes:¶→r: {} | f:2: .*tabs
            routes: {}¶---¶routes: {} | f:3: a second document
            routes:¶  a: &x {}¶  b: *x | f:3: .*aliases
            routes:¶  a: {note: &amp more} | f:2: .*anchors
            routes:¶  a.b:¶  A_b: | f:3: .*only by letter case
            {"routes": {¶"r": {]}} | f:2: this cannot be read
            '# nothing' | f:1: the file has no routes
            """)
    void aFileThatCannotBeReadNamesTheLine(String text, String expected) {
        read(text.replace('¶', '\n').replace('→', '\t'));

        assertThat(mistakes.describe("f").get(0)).containsPattern(expected);
    }

    @Test
    void anotherEncodingIsRefusedAndNotGuessed() {
        read(YAML.getBytes(StandardCharsets.ISO_8859_1));

        assertThat(mistakes.describe("f")).singleElement().asString().startsWith("f:9: this is not UTF-8");
    }

    @Test
    void aJobThatHasEndedIsNoMistake() {
        List<DeclaredRoute> routes = read("routes: {r: {jobs: {j: {every: 1h, until: '2029-01-01T00:00Z'}}}}");

        assertThat(mistakes.count()).isZero();
        assertThat(routes.get(0).jobs().get(0).planned()).isNull();
    }

    @ParameterizedTest
    @ValueSource(strings = {"every: 1h, count: 3", "rrule: FREQ=DAILY;COUNT=3"})
    void aCountThatWouldStartAgainGetsAWarning(String fields) {
        read("routes: {r: {jobs: {j: {" + fields + "}}}}");

        assertThat(warnings).anyMatch(warning -> warning.contains("starts again"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"payload:", "zone:", "until: ''", "paused: ' '", "cron: ''"})
    void aFieldWithNoValueIsRefusedAndNotGuessed(String field) {
        read("routes:\n r:\n  jobs:\n   j:\n    every: 1h\n    " + field + "\n");

        assertThat(mistakes.describe("f")).singleElement().asString().startsWith("f:6: the job \"j\" has no value for");
    }

    private List<DeclaredRoute> read(String text) {
        return read(text.getBytes(StandardCharsets.UTF_8));
    }

    private List<DeclaredRoute> read(byte[] bytes) {
        Node root = NodeReader.read("-", bytes, mistakes);
        JobReader jobs =
                new JobReader(Settings.of(Map.of()).limits(), NOW_MS, mistakes, (line, text) -> warnings.add(text));
        return root == null ? List.of() : new RoutesFile(jobs, mistakes).read(root);
    }
}
