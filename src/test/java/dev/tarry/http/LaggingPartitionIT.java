package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller.Reply;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.Test;

/**
 * An earlier command waits in a partition that lags, where librdkafka's partitioner would put it. A later one comes over
 * HTTP, goes to the id's home partition, and is applied first.
 */
class LaggingPartitionIT {
    private static final int HOME = 0;
    private static final int LAGGING = 1;
    private static final long HOUR_MS = 3_600_000;

    private final TestKafka kafka = TestKafka.shared();
    private final TopicNames names = new TopicNames(TestKafka.uniqueName());
    private final long startMs = System.currentTimeMillis() + HOUR_MS;

    /** Each schedule starts at hour 0 with the payload "first". Hour 1 is the earlier command's, and hour 2 the later one's. */
    private final List<Pair> pairs = List.of(
            new Pair("pause", "resume", "first at 0"),
            new Pair("pause", "update", "later at 2, paused"),
            new Pair("pause", "postpone", "first at 2, paused"),
            new Pair("pause", "by", "first at 10, paused"),
            new Pair("replace", "pause", "earlier at 1, paused"),
            new Pair("replace", "resume", "earlier at 1"),
            new Pair("replace", "update", "later at 2"),
            new Pair("replace", "postpone", "earlier at 2"),
            new Pair("replace", "by", "earlier at 11"),
            new Pair("postpone", "resume", "first at 1"),
            new Pair("postpone", "update", "later at 2"),
            new Pair("postpone", "postpone", "first at 2"),
            new Pair("postpone", "by", "first at 11"),
            new Pair("by", "postpone", "first at 2"),
            new Pair("by", "by", "first at 20"));

    private record Pair(String earlier, String later, String expected) {}

    @Test
    void theLaterCommandWinsAlthoughItIsAppliedFirst() throws Exception {
        try (KafkaProxy proxy = new KafkaProxy(kafka.bootstrapServers());
                EngineWithApi api = new EngineWithApi(kafka.settings(
                        Map.of("name", names.name(), "kafka.bootstrap.servers", proxy.bootstrapServers())))) {
            List<String> ids = IntStream.iterate(0, n -> n + 1)
                    .mapToObj(n -> "order-" + n)
                    .filter(id -> TopicNames.home(ByteString.utf8(id), 2) == HOME)
                    .limit(pairs.size() + 3L)
                    .toList();
            String behindAll = ids.get(pairs.size());
            String resumed = ids.get(pairs.size() + 1);
            String cancelled = ids.get(pairs.size() + 2);
            for (String id : ids.subList(0, pairs.size())) {
                send(HOME, id, "replace", "first", 0);
            }
            for (String id : List.of(resumed, cancelled)) {
                kafka.send(names.schedules(), id, id, "tarry-route", "r", "tarry-delay", "0s", "tarry-paused", "true");
            }
            api.awaitGet(path(cancelled), reply -> reply.status() == 200);

            SoftAssertions softly = new SoftAssertions();
            try (ProxyRule lag = withholdRecords(proxy)) {
                for (int i = 0; i < pairs.size(); i++) {
                    send(LAGGING, ids.get(i), pairs.get(i).earlier(), "earlier", 1);
                }
                send(LAGGING, resumed, "pause", "", 0);
                long lastMs = send(LAGGING, cancelled, "cancel", "", 0);
                send(LAGGING, behindAll, "replace", "last", 0);
                for (int i = 0; i < pairs.size(); i++) {
                    Pair pair = pairs.get(i);
                    Reply reply = call(api, ids.get(i), pair.later());
                    softly.assertThat(reply.json().path("outcome").asText())
                            .as("%s: %s", pair, reply.json())
                            .isEqualTo(pair.later().equals("update") ? "replaced" : "changed");
                }
                // A command that is less than a second old may come too late for a schedule that is due.
                await().until(() -> System.currentTimeMillis() > lastMs + 1_500);
                call(api, resumed, "resume");
                call(api, cancelled, "resume");
                assertThat(api.get(path(behindAll)).status()).as("the lag").isEqualTo(404);
            }
            api.awaitGet(path(behindAll), reply -> reply.status() == 200);

            for (int i = 0; i < pairs.size(); i++) {
                softly.assertThat(describe(api.get(path(ids.get(i))).json()))
                        .as("%s", pairs.get(i))
                        .isEqualTo(pairs.get(i).expected());
            }
            api.awaitGet(path(resumed), reply -> reply.status() == 404);
            softly.assertThat(TestKafka.values(kafka.readAll(names.topicOf(new Route("r")))))
                    .containsExactly(resumed);
            softly.assertAll();
        }
    }

    /** The stream thread's fetches of that partition come back empty, and everything else goes on. */
    private ProxyRule withholdRecords(KafkaProxy proxy) {
        Uuid input = TestKafka.get(
                        kafka.admin().describeTopics(List.of(names.schedules())).allTopicNames())
                .get(names.schedules())
                .topicId();
        return proxy.rewriteAnswers(ApiKeys.FETCH, FetchResponseData.class, (request, answer) -> {
            if (request.clientId().contains("StreamThread")) {
                answer.responses().stream()
                        .filter(topic -> topic.topicId().equals(input))
                        .flatMap(topic -> topic.partitions().stream())
                        .filter(partition -> partition.partitionIndex() == LAGGING)
                        .forEach(partition -> partition.setRecords(MemoryRecords.EMPTY));
            }
        });
    }

    /** Returns its append time. */
    private long send(int partition, String id, String command, String payload, int hour) {
        String fireAt = Long.toString(startMs + hour * HOUR_MS);
        List<String> headers = new ArrayList<>(List.of("tarry-route", "r"));
        headers.addAll(
                switch (command) {
                    case "replace" -> List.of("tarry-fire-at", fireAt);
                    case "postpone" -> List.of("tarry-kind", "change", "tarry-fire-at", fireAt);
                    case "by" -> List.of("tarry-kind", "change", "tarry-by", "10h");
                    case "pause" -> List.of("tarry-kind", "change", "tarry-paused", "true");
                    default -> List.<String>of();
                });
        String value = command.equals("replace") ? payload : null;
        return kafka.send(TestKafka.record(names.schedules(), partition, id, value, headers.toArray(String[]::new)))
                .timestamp();
    }

    private Reply call(ApiCaller api, String id, String command) {
        String patch = "PATCH " + path(id) + "?wait=true";
        String fireAt = "'fire_at':" + (startMs + 2 * HOUR_MS);
        return switch (command) {
            case "update" ->
                api.call(
                        "POST /v1/schedules?wait=true",
                        "{'route':'r','id':'" + id + "','if_exists':'update','payload':'later'," + fireAt + "}");
            case "postpone" -> api.call(patch, "{" + fireAt + "}");
            case "by" -> api.call(patch, "{'by':'10h'}");
            default -> api.call(patch, "{'paused':" + command.equals("pause") + "}");
        };
    }

    private String describe(JsonNode schedule) {
        long ms = schedule.path("due_at").asLong() - startMs;
        byte[] payload =
                Base64.getDecoder().decode(schedule.path("payload_base64").asText());
        return TestKafka.text(payload) + " at " + (ms % HOUR_MS == 0 ? ms / HOUR_MS : ms + " ms")
                + (schedule.path("paused").asBoolean() ? ", paused" : "");
    }

    private static String path(String id) {
        return "/v1/routes/r/schedules/" + id;
    }
}
