package dev.tarry.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.access.CommandLineTls;
import dev.tarry.bridge.webhook.WebhookMetrics;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Programs;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.standby.Follower;
import io.fabric8.openshift.api.model.monitoring.v1.Endpoint;
import io.fabric8.openshift.api.model.monitoring.v1.ServiceMonitor;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import javax.net.ssl.SSLContext;
import org.apache.kafka.clients.admin.MemberDescription;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Both pods of the rendered chart as real processes, with tokens and TLS. {@link FakeContainerRuntime} says what is changed. */
@Tag("slow")
class ChartRunIT {
    private static final String NAME = TestKafka.uniqueName();
    private static final Pattern METRIC = Pattern.compile("\\b(tarry|jvm|process)_[a-z_]+");
    private static final List<Pod> pods = new ArrayList<>();

    private static TestKafka kafka;
    private static Chart chart;
    private static SSLContext trust;
    private static DeploymentClient caller;

    @BeforeAll
    static void start() throws IOException {
        kafka = TestKafka.shared();
        kafka.createTopic(NAME + "_old", 1, Map.of());
        kafka.createTopic(NAME + "_late", 1, Map.of());
        kafka.createTopic(NAME + ".route.measured", 1, Map.of());
        chart = Chart.render("tarry", """
                kafka: {bootstrapServers: "%s"}
                auth: {tokensSecret: tokens}
                tls: {secret: certificate}
                settings: {name: %s, partitions: 2, limits.record.bytes: 1000000, input.etf1.topics: [%s_old], metrics.routes: ["*"],
                  inputs: {shop: {topic: %3$s_shop, routes: [shop.a, shop.b]}}}
                delayTopics: [{source: %3$s_old, target: %3$s_late, delay: 1s}]
                secretSettings: {kafka.client.id: {name: kafka, key: id}}
                serviceMonitor: {enabled: true}
                """.formatted(kafka.bootstrapServers().replace("PLAINTEXT://", ""), NAME, NAME));
        Path certificate = certificateForLocalhost();
        trust = CommandLineTls.only(certificate.resolve("tls.crt"));
        caller = new DeploymentClient(trust);
        Map<String, Map<String, String>> secrets = Map.of(
                "tokens", Map.of("tokens.json", """
                        [{"name": "test", "token": "%s", "routes": ["*"], "admin": true}]
                        """.formatted(DeploymentClient.TOKEN)),
                "kafka", Map.of("id", "from-a-secret"),
                "certificate",
                        Map.of(
                                "tls.crt", Files.readString(certificate.resolve("tls.crt")),
                                "tls.key", Files.readString(certificate.resolve("tls.key"))));
        for (int ordinal = 0; ordinal < chart.statefulSet().getSpec().getReplicas(); ordinal++) {
            pods.add(new Pod(chart, ordinal, secrets));
            pods.get(ordinal).start();
        }
        pods.forEach(pod -> pod.processes.forEach(ChildProcess::awaitReady));
        await().atMost(TestKafka.WAIT).until(() -> scrape("(?m)^(\\w+)[{ ]").contains("tarry_route_waits_for_rate"));
    }

    @AfterAll
    static void stop() {
        pods.forEach(Pod::close);
    }

    @Test
    void everyProbeSucceeds() {
        for (Pod pod : pods) {
            assertThat(pod.probeUrls()).hasSize(6);
            pod.probeUrls().forEach(url -> await().atMost(TestKafka.WAIT).untilAsserted(() -> caller.get(url)));
        }
    }

    @Test
    void aDelayTopicFromTheValuesRuns() {
        kafka.send(NAME + "_old", "k", null);

        assertThat(kafka.read(NAME + "_late", 1)).hasSize(1);
    }

    @Test
    void aTeamInputFromTheValuesIsRead() {
        kafka.send(NAME + "_shop", "k", "v", "tarry-route", "shop.b", "tarry-delay", "1ms");
        assertThat(kafka.read(NAME + ".route.shop.b", 1)).hasSize(1);
    }

    @Test
    void aScheduleGoesThroughTheSidecar() throws IOException {
        DeploymentClient.assertScheduleGoesThrough(
                trust.getSocketFactory().createSocket("localhost", pods.get(0).port("tcp")));
    }

    @Test
    void eachPodListsTheOthersSchedulesAndAsksForAToken() throws Exception {
        List<String> ids = IntStream.range(0, 8).mapToObj(i -> "id-" + i).toList();
        ids.forEach(id -> kafka.send(NAME + ".schedules", id, "", "tarry-route", "later", "tarry-delay", "1h"));
        await().atMost(TestKafka.WAIT)
                .untilAsserted(() -> assertThat(members())
                        .filteredOn(
                                member -> !member.assignment().topicPartitions().isEmpty())
                        .hasSize(2));

        for (Pod pod : pods) {
            String url = "https://localhost:" + pod.port("http") + "/v1/schedules?route=later";
            caller.send(HttpRequest.newBuilder(URI.create(url)), 401);
            await().atMost(TestKafka.WAIT)
                    .untilAsserted(() -> assertThat(YamlFiles.all(caller.send(DeploymentClient.api(url), 200))
                                    .get(0)
                                    .findValuesAsText("id"))
                            .containsExactlyInAnyOrderElementsOf(ids));
        }
    }

    @Test
    void membersHaveTheIdsOnTheirVolumesAndSettingsFromSecrets() {
        await().atMost(TestKafka.WAIT)
                .untilAsserted(() -> assertThat(members())
                        .allMatch(member -> member.clientId().startsWith("from-a-secret"))
                        // Streams adds the number of the thread, and Tarry a hash of the client id.
                        .extracting(member ->
                                member.groupInstanceId().orElseThrow().replaceFirst("-\\d+-\\p{XDigit}{8}$", ""))
                        .containsOnly(
                                Files.readString(pods.get(0).volume("state").resolve("member-id")),
                                Files.readString(pods.get(1).volume("state").resolve("member-id"))));
    }

    @Test
    void theStateAndTheNativeLibraryAreOnTheirVolumes() {
        assertThat(pods.get(0).volume("state").resolve("state").resolve(NAME)).isDirectory();
        assertThat(pods.get(0).volume("engine-tmp")).isDirectoryContaining("glob:**/librocksdbjni*");
    }

    @Test
    void everyMetricInTheDashboardAndTheAlertsIsExported() throws Exception {
        Set<String> exported = scrape("(?m)^(\\w+)[{ ]");
        for (String file : List.of("dashboard.json", "alerts.yml")) {
            JsonNode document =
                    YamlFiles.read(Chart.FOLDER.resolve("monitoring").resolve(file));
            assertThat(metricsIn(document.toString())).as(file).isNotEmpty().isSubsetOf(exported);
        }
    }

    @Test
    void theDashboardShowsEveryMetricOfTheManual() throws IOException {
        String dashboard = Files.readString(Chart.FOLDER.resolve("monitoring/dashboard.json"));

        assertThat(metricsIn(Files.readString(Path.of("docs/monitoring.md"))))
                .filteredOn(name -> name.startsWith("tarry_"))
                .isSubsetOf(metricsIn(dashboard.replace("_bucket{", "{")));
    }

    @Test
    void theManualHasEveryMetricOfTarrysAndNoOther() throws Exception {
        Set<String> documented = metricsIn(Files.readString(Path.of("docs/monitoring.md")));
        Set<String> exported = scrape("(?m)^# TYPE (\\w+) ");

        assertThat(documented).isSubsetOf(exported);
        assertThat(exported).filteredOn(name -> name.startsWith("tarry_")).isSubsetOf(documented);
    }

    /** The first group of each match in all that the ServiceMonitor has Prometheus read from a pod. */
    private static Set<String> scrape(String regex) throws Exception {
        Set<String> found = new TreeSet<>();
        for (Endpoint endpoint :
                chart.named(ServiceMonitor.class, "tarry").getSpec().getEndpoints()) {
            String page = caller.get(
                    endpoint.getScheme() + "://localhost:" + pods.get(0).port(endpoint.getPort()) + endpoint.getPath());
            Pattern.compile(regex).matcher(page).results().forEach(match -> found.add(match.group(1)));
        }
        // These pods have no webhook and no follower. Both have their metrics from their start.
        PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
        assertThat(new WebhookMetrics(registry, "mail", () -> true)).isNotNull();
        Follower.start(kafka.settings(Map.of("follow.kafka.bootstrap.servers", kafka.bootstrapServers())), registry)
                .close();
        Pattern.compile(regex).matcher(registry.scrape()).results().forEach(match -> found.add(match.group(1)));
        return found;
    }

    private static Set<String> metricsIn(String text) {
        return new TreeSet<>(METRIC.matcher(text.replace("\\n", " "))
                .results()
                .map(MatchResult::group)
                .toList());
    }

    private static List<MemberDescription> members() {
        var group = kafka.admin()
                .describeConsumerGroups(List.of(NAME))
                .describedGroups()
                .get(NAME);
        return List.copyOf(TestKafka.get(group).members());
    }

    /** The pods call each other by address, for which it is not made: no more than it would be for a pod's. */
    private static Path certificateForLocalhost() {
        Path folder = Scratch.folder("certificate");
        String command =
                Programs.find("openssl") + " req -x509 -newkey rsa:2048 -nodes -days 1 -keyout tls.key -out tls.crt"
                        + " -subj /CN=localhost -addext subjectAltName=DNS:localhost";
        ChildProcess openssl = ChildProcess.start(
                new ProcessBuilder(command.split(" ")).directory(folder.toFile()), folder.resolve("log"));
        assertThat(openssl.awaitExit()).as(openssl::errors).isZero();
        return folder;
    }
}
