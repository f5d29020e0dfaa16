package dev.tarry.integrations;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.LineClient;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs Tarry under OpenTelemetry's real Java agent, which prints its spans. {@code bin/test-integrations} starts it. */
class TracingCheck {
    private static final String TRACE = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    private static final Pattern KAFKA_SPAN =
            Pattern.compile("(?m)^.*LoggingSpanExporter - '([^']*)'.*tracer: io.opentelemetry.kafka.*$");

    private final TestKafka kafka = TestKafka.shared();
    private final Path logs = Scratch.folder("tracing");

    /** An application that embeds an engine, and sends one record of its own. Its arguments are settings. */
    public static final class Application {
        private Application() {}

        public static void main(String[] arguments) throws InterruptedException {
            Map<String, String> settings = Arrays.stream(arguments)
                    .map(pair -> pair.split("=", 2))
                    .collect(Collectors.toMap(pair -> pair[0], pair -> pair[1]));
            try (Engine engine = Engine.start(Settings.of(settings), new SimpleMeterRegistry());
                    TestKafka own = new TestKafka(settings.get("kafka.bootstrap.servers"), Map.of())) {
                assertThat(engine.awaitReady(TestKafka.WAIT.multipliedBy(2))).isTrue();
                own.send("own-" + settings.get("name"), "k", "v");
                System.out.println(ChildProcess.READY);
                Thread.sleep(Duration.ofMinutes(5).toMillis());
            }
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void allThatTarryWritesKeepsItsSendersTraceAndMakesNoSpan(boolean embedded) throws IOException {
        Map<String, String> settings = kafka.settingsMap(
                Map.of("bridge.max.attempts", "2", "bridge.retry.delay.ms", "0", "history.retention", "1h"));
        String name = settings.get("name");
        TopicNames names = new TopicNames(name);
        for (String topic : List.of("own-", "from-", "to-", "team-")) {
            kafka.createTopic(topic + name, 1, Map.of());
        }
        settings.putAll(Map.of(
                "delay.topics",
                "from-%s:to-%1$s:1s".formatted(name),
                "inputs.team.topic",
                "team-" + name,
                "inputs.team.routes",
                "r"));
        List<String> jvm = new ArrayList<>(ChildProcess.QUICK_JVM);
        jvm.addAll(List.of(
                "-javaagent:" + Files.readString(Path.of(System.getProperty("test.agent.classpath"))),
                "-Dotel.traces.exporter=console",
                "-Dotel.metrics.exporter=none",
                "-Dotel.logs.exporter=none"));
        try (ChildProcess engine = (embedded
                                ? ChildProcess.java(
                                        jvm,
                                        logs.resolve("engine"),
                                        Application.class.getName(),
                                        settings.entrySet().stream()
                                                .map(Object::toString)
                                                .toList())
                                : ChildProcess.tarry(jvm, logs.resolve("engine"), settings, "engine"))
                        .awaitReady();
                ChildProcess bridge = ChildProcess.tarry(jvm, logs.resolve("bridge"), settings, "bridge")
                        .awaitReady();
                LineClient worker = LineClient.to(Settings.of(settings).get(SettingKeys.BRIDGE_BIND))
                        .register("tcp")) {
            for (int partition = 0; partition < 2; partition++) {
                kafka.send(TestKafka.record(
                        names.schedules(),
                        partition,
                        "id",
                        "v",
                        "tarry-route",
                        "r",
                        "tarry-delay",
                        "0",
                        "tarry-if-exists",
                        "add",
                        "traceparent",
                        TRACE));
            }
            kafka.send("team-" + name, "team", "v", "tarry-route", "r", "tarry-delay", "0", "traceparent", TRACE);
            kafka.send(names.schedules(), "refused", "v", "tarry-route", "r", "traceparent", TRACE);
            kafka.send("from-" + name, "k", "v", "traceparent", TRACE);
            worker.ask(
                    "{'kind':'schedule','id':'tcp','route_key':'tcp','delay':0,'headers':{'traceparent':'%s'}}", TRACE);
            for (int attempt = 0; attempt < 2; attempt++) {
                worker.send("{'kind':'nack','receipt':%s}", worker.delivery().get("receipt"));
            }
            if (!embedded) {
                new ApiCaller("http://" + settings.get("http.bind"), Optional.empty())
                        .call("POST /v1/schedules", "{'route_key':'r','delay':0}", "traceparent", TRACE);
            }

            Map.of(
                            names.topicOf(new Route("r")),
                            embedded ? 3 : 4,
                            names.topicOf(new Route("tcp")),
                            1,
                            names.retryTopicOf(new Route("tcp")),
                            1,
                            names.deadLetters(),
                            2,
                            "to-" + name,
                            1)
                    .forEach((topic, count) -> assertThat(kafka.read(topic, count))
                            .as(topic)
                            .extracting(record -> TestKafka.header(record, "traceparent"))
                            .containsOnly(TRACE));
            assertThat(KAFKA_SPAN
                            .matcher(engine.errors() + bridge.errors())
                            .results()
                            .map(span -> span.group(1))
                            .distinct())
                    .as("the application's own send alone has a span")
                    .hasSize(embedded ? 1 : 0)
                    .allMatch(span -> span.contains("own-" + name));
            assertThat(bridge.errors()).contains("opentelemetry-javaagent - version");
        }
    }
}
