package dev.tarry.http;

import static dev.tarry.http.EnginePair.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.error.Refusal;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;

/** Two engines with tokens and one partition each, which the tests of a class share. */
abstract class TwoEnginesFixture {
    static final TestKafka KAFKA = TestKafka.shared();
    private static final Map<String, String> SETTINGS = new HashMap<>();
    static EngineWithApi first;
    static EngineWithApi second;
    static TopicNames names;

    @BeforeAll
    static void start() throws IOException {
        SETTINGS.putAll(Map.of(
                "name",
                TestKafka.uniqueName(),
                "topics.allowed",
                "*",
                "auth.tokens.file",
                EnginePair.tokensFile().toString()));
        first = new EngineWithApi(KAFKA.settings(SETTINGS));
        names = first.engine.installation().names();
        startSecond();
    }

    @AfterAll
    static void stop() throws Exception {
        first.close();
        second.close();
    }

    static void startSecond() throws IOException {
        second = new EngineWithApi(KAFKA.settings(SETTINGS));
        await().atMost(TestKafka.WAIT)
                .ignoreException(Refusal.class)
                .until(() -> first.engine.queries().owner(0).isEmpty()
                                != first.engine.queries().owner(1).isEmpty()
                        && second.engine.health().ready()
                        && first.get("/v1/routes", ADMIN).status() == 200
                        && second.get("/v1/routes", ADMIN).status() == 200);
    }

    static ApiCaller.Reply patch(String route, String body) {
        return first.call("PATCH /v1/routes/" + route, body, ADMIN);
    }

    static void post(Stream<String> lines) {
        assertThat(first.call("POST /v1/schedules", lines.collect(Collectors.joining("\n")), ADMIN)
                        .status())
                .isEqualTo(202);
    }

    static Stream<String> idsAt(int partition, int count) {
        return IntStream.iterate(0, n -> n + 1)
                .mapToObj(n -> "id-" + n)
                .filter(id -> TopicNames.home(ByteString.utf8(id), 2) == partition)
                .limit(count);
    }

    static String topicOf(String route) {
        return names.topicOf(new Route(route));
    }
}
