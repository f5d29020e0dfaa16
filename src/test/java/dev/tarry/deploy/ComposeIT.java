package dev.tarry.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.access.BridgeAllowedHosts;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.SettingsSources;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Kafka, the engine and the bridge of docker-compose.yml as real processes. {@link FakeContainerRuntime} says what is changed. */
@Tag("slow")
class ComposeIT {
    private static final String JAVA =
            Path.of(System.getProperty("java.home"), "bin", "java").toString();
    private static final FakeContainerRuntime network = new FakeContainerRuntime();
    private static final List<ChildProcess> processes = new ArrayList<>();

    private static JsonNode services;

    @BeforeAll
    static void up() throws IOException {
        services = YamlFiles.read(Path.of("docker-compose.yml")).path("services");
        List.of(9092, 19092, 19093).forEach(port -> network.listen(port, "kafka"));
        network.listen(7080, "engine");
        List.of(7000, 7081).forEach(port -> network.listen(port, "bridge"));
        startKafka();
        awaitHealthy("kafka");
        for (String service : List.of("engine", "bridge")) {
            List<String> command = YamlFiles.texts(services.get(service).get("command"));
            processes.add(withMountsOf(service).startTarry(command, environment(service)));
        }
        processes.subList(1, 3).forEach(ChildProcess::awaitReady);
    }

    @AfterAll
    static void down() {
        processes.forEach(ChildProcess::close);
    }

    @Test
    void aRecordFromTheHostIsDelivered() {
        try (TestKafka kafka = new TestKafka("localhost:" + published("kafka", 9092), Map.of())) {
            kafka.send("tarry.schedules", "order-42", "hello", "tarry-route", "billing", "tarry-delay", "100ms");

            assertThat(TestKafka.values(kafka.read("tarry.route.billing", 1))).containsExactly("hello");
        }
    }

    @Test
    void aScheduleGoesThroughTheBridge() throws IOException {
        DeploymentClient.assertScheduleGoesThrough(
                new Socket(FakeContainerRuntime.LOOPBACK, published("bridge", 7000)));
    }

    @Test
    void theApiTakesAScheduleAndPrometheusFindsItsTargets() throws Exception {
        DeploymentClient caller = new DeploymentClient(SSLContext.getDefault());
        String url = "http://localhost:" + published("engine", 7080) + "/v1/schedules";
        var body = HttpRequest.BodyPublishers.ofString("{\"id\":\"a\",\"route_key\":\"later\",\"delay\":\"1h\"}");

        assertThat(caller.send(
                        DeploymentClient.api(url)
                                .header("Content-Type", "application/json")
                                .POST(body),
                        202))
                .contains("fire_at");
        JsonNode targets =
                YamlFiles.read(Path.of("config/compose/prometheus.yml")).findValue("targets");
        assertThat(targets).hasSize(2);
        for (String target : YamlFiles.texts(targets)) {
            assertThat(caller.get("http://" + network.apply(target) + "/metrics"))
                    .contains("tarry_");
        }
    }

    @Test
    void theHealthChecksPassAndFailOnAnAnswerOtherThan200() {
        for (String service : List.of("engine", "bridge")) {
            awaitHealthy(service);
            List<String> wrong = healthCheck(service).stream()
                    .map(word -> word.replace("/ready", "/none"))
                    .toList();
            assertThat(run(wrong)).isNotZero();
        }
    }

    /** On loopback these would be let in anyway, so the running processes cannot show it. */
    @Test
    void whatComesThroughDockersGatewayIsLetIn() throws IOException {
        var bridge = new SettingsSources(Scratch.folder("empty"), environment("bridge"), warning -> {})
                .load(null, List.of());
        BridgeAllowedHosts allowed = BridgeAllowedHosts.of(bridge.get(SettingKeys.BRIDGE_ALLOWED_HOSTS));

        assertThat(allowed.allows(InetAddress.getByName("172.18.0.1"))).isTrue();
        assertThat(allowed.allows(InetAddress.getByName("192.168.65.1"))).isTrue();
        assertThat(environment("engine")).containsEntry("TARRY_HTTP_ALLOW_ANONYMOUS", "true");
        assertThat(processes).noneMatch(process -> process.errors().contains("is no setting"));
    }

    @Test
    void everyPortIsPublishedOnLoopbackOnlyAndEveryMountedFileExists() {
        assertThat(all("ports")).isNotEmpty().allMatch(port -> port.startsWith("127.0.0.1:"));
        assertThat(all("volumes").filter(volume -> volume.startsWith("./")))
                .isNotEmpty()
                .allSatisfy(volume -> assertThat(Path.of(volume.split(":")[0])).isRegularFile());
    }

    /** Through the class that Apache's image runs to turn its variables into a formatted broker. */
    private static void startKafka() throws IOException {
        Path defaults = Scratch.folder("defaults");
        for (String file : List.of("server.properties", "log4j2.yaml", "tools-log4j2.yaml")) {
            Files.createFile(defaults.resolve(file));
        }
        Path config = Scratch.folder("config");
        FakeContainerRuntime runtime = withMountsOf("kafka");
        ChildProcess setup = runtime.start(
                JAVA,
                wrapper(
                        "setup",
                        "--default-configs-dir",
                        defaults,
                        "--mounted-configs-dir",
                        Scratch.folder("none"),
                        "--final-configs-dir",
                        config),
                environment("kafka"));
        assertThat(setup.awaitExit()).as(() -> setup.output() + setup.errors()).isZero();
        processes.add(runtime.start(JAVA, wrapper("start", "--config", config.resolve("server.properties")), Map.of()));
    }

    private static List<String> wrapper(Object... arguments) {
        List<String> words = new ArrayList<>(ChildProcess.QUICK_JVM);
        words.add("-Djava.io.tmpdir=" + Scratch.folder("jvm"));
        words.add("kafka.docker.KafkaDockerWrapper");
        Stream.of(arguments).map(Object::toString).forEach(words::add);
        return words;
    }

    private static void awaitHealthy(String service) {
        await().atMost(TestKafka.WAIT).until(() -> run(healthCheck(service)) == 0);
    }

    private static List<String> healthCheck(String service) {
        List<String> test = YamlFiles.texts(services.get(service).at("/healthcheck/test"));
        assertThat(test).startsWith("CMD");
        return test.subList(1, test.size());
    }

    private static int run(List<String> command) {
        return network.start(command.get(0), command.subList(1, command.size()), Map.of())
                .awaitExit();
    }

    private static int published(String service, int port) {
        assertThat(YamlFiles.texts(services.get(service).get("ports"))).contains("127.0.0.1:" + port + ":" + port);
        return network.port(port);
    }

    private static FakeContainerRuntime withMountsOf(String service) {
        Map<String, Path> mounts = new HashMap<>();
        services.get(service)
                .path("volumes")
                .forEach(volume -> mounts.put(volume.asText().split(":")[1], Scratch.folder("volume")));
        services.get(service)
                .path("tmpfs")
                .forEach(tmpfs -> mounts.put(tmpfs.asText().split(":")[0], Scratch.folder("tmpfs")));
        return network.withMounts(mounts);
    }

    private static Map<String, String> environment(String service) {
        Map<String, String> environment = new HashMap<>();
        services.get(service).get("environment").forEachEntry((name, value) -> environment.put(name, value.asText()));
        return environment;
    }

    private static Stream<String> all(String list) {
        return services.valueStream().flatMap(service -> YamlFiles.texts(service.path(list)).stream());
    }
}
