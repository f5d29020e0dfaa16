package dev.tarry.http;

import static dev.tarry.http.ApiCaller.ids;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.config.Version;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller.Reply;
import dev.tarry.http.server.PercentEncoding;
import dev.tarry.http.server.QueryParams;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ApiIT {
    private static final TestKafka KAFKA = TestKafka.shared();
    private static final long LATER = System.currentTimeMillis() + 86_400_000;
    private static EngineWithApi tarry;
    private static TopicNames names;
    private static JsonNode description;

    @BeforeAll
    static void start() throws IOException {
        tarry = new EngineWithApi(KAFKA.settings(Map.of("partitions", "3")));
        names = tarry.engine.installation().names();
        description = tarry.get("/openapi.json").json();
    }

    @AfterAll
    static void stop() throws Exception {
        tarry.close();
    }

    @Test
    void theDescriptionHasExactlyThePublicRoutesAndTheirParameters() {
        Set<String> described = new HashSet<>();
        description
                .path("paths")
                .properties()
                .forEach(path -> path.getValue().properties().forEach(operation -> {
                    List<String> query = new ArrayList<>();
                    operation.getValue().path("parameters").forEach(parameter -> {
                        if (resolved(parameter).path("in").asText().equals("query")) {
                            query.add(resolved(parameter).path("name").asText());
                        }
                    });
                    described.add(operation.getKey().toUpperCase() + " " + path.getKey() + query);
                }));
        assertThat(tarry.web.endpoints().stream()
                        .filter(endpoint -> !endpoint.template().matches("/(internal|console)/.*"))
                        .map(endpoint -> endpoint.method() + " " + endpoint.template()
                                + endpoint.parameters().stream()
                                        .filter(name -> !name.equals(QueryParams.IGNORE_OTHERS))
                                        .toList()))
                .containsExactlyInAnyOrderElementsOf(described);
    }

    @Test
    void anIdOfAnyBytesOnARouteOfAnyTextIsScheduledFoundAndCancelled() {
        Reply stored = tarry.call(
                "POST /v1/schedules",
                "\uFEFF{\n 'id_base64':'AC//Li4l',\n 'route_key':'a/b ü',\n 'every':'1h','count':3,'payload':null,\n"
                        + " 'headers':[\n{'name':'h','value':null},\n{'name':'h','value':'2'}]\n}\n");
        assertThat(stored.status()).isEqualTo(202);
        assertDescribed("Stored", stored.json());
        String path = "/v1/routes/a%2Fb%20%C3%BC/schedules/%00%2F%FF..%25";
        JsonNode found = tarry.awaitGet(path, reply -> reply.status() == 200).json();
        assertDescribed("Schedule", found);
        assertThat(found.path("fire_at")).isEqualTo(stored.json().path("fire_at"));
        assertThat(found.path("payload_base64").isNull()).isTrue();
        assertThat(tarry.get("/v1/schedules?id=%00%2F%FF..%25").json().path("schedules"))
                .containsExactly(found);

        assertThat(tarry.call("DELETE " + path, "").status()).isEqualTo(202);
        assertDescribed(
                "Error", tarry.awaitGet(path, reply -> reply.status() == 404).json());
    }

    @Test
    void theIdAndTheRouteCanBeGivenInTheQuery() {
        post("{'id':'x/../y?%+','route_key':'asked','delay':'2d','payload':'text'}\n"
                + "{'id_base64':'+/8=','route_key':'a/../asked','delay':'2d'}");
        String text = "?id=x/../y%3F%25%2B";
        tarry.awaitGet("/v1/routes/asked/schedule" + text, reply -> reply.status() == 200);
        assertThat(tarry.call("POST /v1/routes/asked/schedule/fire" + text, "").status())
                .isEqualTo(202);
        assertThat(TestKafka.values(KAFKA.read(names.topicOf(new Route("asked")), 1)))
                .containsExactly("text");

        String binary = "/v1/routes/-/schedule?route=a/../asked&id_base64=";
        tarry.awaitGet(binary + "+/8=", reply -> reply.status() == 200);
        assertThat(tarry.call("DELETE " + binary + "-_8", "").status()).isEqualTo(202);
        tarry.awaitGet(binary + "%2B%2F8%3D", reply -> reply.status() == 404);
    }

    @Test
    void pagesHoldEveryScheduleOnceInOrderOfTimeEvenWhereTimesTie() {
        List<Integer> numbers = new ArrayList<>(IntStream.range(0, 300).boxed().toList());
        Collections.shuffle(numbers, new Random(7));
        post(numbers.stream()
                .map(n -> "{'id':'p%d','route_key':'%s','fire_at':%d}"
                        .formatted(n, n % 100 == 0 ? "rare" : "paged", LATER + n / 20))
                .collect(Collectors.joining("\r\n")));
        tarry.awaitGet("/v1/routes", reply -> pending(reply, "paged") == 297 && pending(reply, "rare") == 3);

        List<JsonNode> all = tarry.all("/v1/schedules?limit=7&from=" + LATER + "&to=" + (LATER + 14), "schedules");
        assertThat(ids(all)).hasSize(300).doesNotHaveDuplicates();
        assertThat(all.stream().map(schedule -> schedule.path("due_at").asLong()))
                .isSorted();
        assertThat(ids(tarry.all("/v1/schedules?route=rare&limit=1", "schedules")))
                .containsExactly("p0", "p100", "p200");
        assertThat(tarry.all("/v1/schedules?from=" + (LATER + 3) + "&to=" + (LATER + 4), "schedules"))
                .hasSize(40);
        assertThat(tarry.get("/v1/schedules?route=rare&limit=3")
                        .json()
                        .path("cursor")
                        .isNull())
                .isTrue();

        JsonNode slots =
                tarry.get("/internal/timeline?window=30d&route=paged").json().at("/lanes/0/counts");
        assertThat(slots)
                .hasSize(60)
                .filteredOn(count -> count.asInt() > 0)
                .extracting(JsonNode::asInt)
                .containsExactly(100);
    }

    @Test
    void aPageOfLargeSchedulesEndsEarlyAndTheCursorGoesOn() {
        post(IntStream.range(0, 6)
                .mapToObj(n -> "{'id':'l%d','route_key':'large','delay':'9d','payload':'%s'}"
                        .formatted(n, "x".repeat(900_000)))
                .collect(Collectors.joining("\n")));
        tarry.awaitGet("/v1/routes", reply -> pending(reply, "large") == 6);
        assertThat(tarry.get("/v1/schedules?route=large").json().path("schedules"))
                .hasSize(3);
        assertThat(ids(tarry.all("/v1/schedules?route=large", "schedules")))
                .hasSize(6)
                .doesNotHaveDuplicates();
    }

    @Test
    void aBatchReportsEachBadLineAndKeepsTheGoodOnes() {
        Reply reply = tarry.call(
                "POST /v1/schedules",
                "{'id':'good','route_key':'mixed','delay':'2h'}\n\n{oops\n{'route_key':'mixed','fire_at':1893456000}\n");
        assertThat(reply.status()).isEqualTo(207);
        assertDescribed("Batch", reply.json());
        assertThat(reply.json().path("results"))
                .extracting(result ->
                        result.path("line") + " " + result.path("code").asText("ok"))
                .containsExactly("1 ok", "3 malformed", "4 bad-time");
        tarry.awaitGet("/v1/routes/mixed/schedules/good", found -> found.status() == 200);
    }

    @Test
    void warningsAreInSingleBatchAndPreviewRepliesOnlyWhenThereAreAny() {
        String doubtful = "{'route_key':'warned','delay':1800000.0}";
        String clear = "{'route_key':'warned','delay':'30m'}";
        JsonNode single = tarry.call("POST /v1/schedules", doubtful).json();
        assertDescribed("Stored", single);
        assertThat(single.at("/warnings/0").asText()).contains("delay", "milliseconds");
        assertThat(tarry.call("POST /internal/preview", doubtful).json().path("warnings"))
                .isEqualTo(single.path("warnings"));

        JsonNode batch =
                tarry.call("POST /v1/schedules", doubtful + "\n" + clear).json();
        assertDescribed("BatchResult", batch.at("/results/0"));
        assertThat(batch.at("/results/0/warnings")).isEqualTo(single.path("warnings"));
        assertThat(batch.at("/results/1").has("warnings")).isFalse();
        assertThat(tarry.call("POST /v1/schedules", clear).json().has("warnings"))
                .isFalse();
    }

    @Test
    void theStatusHasTheLagAndTheLimits() {
        JsonNode status = tarry.get("/v1/status").json();
        assertThat(status.path("version").asText()).isEqualTo(Version.CURRENT);
        assertDescribed("Status", status);
        assertThat(status.at("/limits/record_bytes").asInt()).isEqualTo(1_000_000);
    }

    @Test
    void threeHundredPipelinedWritesAreAllAnsweredInOrder() throws IOException {
        StringBuilder requests = new StringBuilder();
        for (int n = 100; n < 400; n++) {
            String body = "{\"id\":\"pipe" + n + "\",\"route_key\":\"piped\",\"delay\":\"9d\"}";
            requests.append("POST /v1/schedules HTTP/1.1\r\nContent-Length: " + body.length() + "\r\n\r\n" + body);
        }
        try (RawHttp raw = new RawHttp(tarry.web.address().getPort())) {
            String responses = raw.exchange(requests + "GET /health/live HTTP/1.0\r\n\r\n");
            assertThat(RawHttp.statuses(responses)).filteredOn("202"::equals).hasSize(300);
            assertThat(responses).containsSubsequence("pipe100", "pipe250", "pipe399");
        }
    }

    @Test
    void aCompressedBodyIsRefusedAsSuch() {
        Reply reply = tarry.call("POST /v1/schedules", "\037\213", "Content-Encoding", "gzip");
        assertThat(reply.code()).isEqualTo("415 malformed");
        assertThat(reply.raw().headers().firstValue("Accept-Encoding")).contains("identity");
    }

    @Test
    void aScheduleFiredByHandIsDeliveredAndCanBeWatched() {
        String cursor =
                tarry.get("/v1/routes/hand/deliveries").json().path("cursor").asText();
        post("{'id':'soon','route_key':'hand','delay':'3d','payload':'hi'}");
        tarry.awaitGet("/v1/routes/hand/schedules/soon", reply -> reply.status() == 200);
        assertThat(tarry.call("POST /v1/routes/hand/schedules/soon/fire", "").status())
                .isEqualTo(202);

        assertThat(TestKafka.values(KAFKA.read(names.topicOf(new Route("hand")), 1)))
                .containsExactly("hi");
        JsonNode page = tarry.awaitGet(
                        "/v1/routes/hand/deliveries?cursor=" + cursor,
                        reply -> !reply.json().path("deliveries").isEmpty())
                .json();
        assertThat(ids(page.path("deliveries"))).containsExactly("soon");
        assertDescribed("Delivery", page.at("/deliveries/0"));
        assertThat(tarry.get("/v1/routes/hand/deliveries?cursor="
                                + page.path("cursor").asText())
                        .json()
                        .path("deliveries"))
                .isEmpty();
    }

    @Test
    void deadLettersAreBrowsedNewestFirstAndReplayed() {
        for (int n = 0; n < 9; n++) {
            KAFKA.send(
                    TestKafka.record(names.schedules(), 0, "bad" + n, "v", "tarry-route", "r", "tarry-delay", "soon"));
        }
        KAFKA.read(names.deadLetters(), 9);
        post("{'id':'stale','route_key':'replayed','fire_at':1500000000000,'expire_after':'1s','payload':'again'}");
        KAFKA.read(names.deadLetters(), 10);

        List<JsonNode> letters = tarry.all("/v1/dead-letters?limit=2", "dead_letters");
        assertThat(ids(letters)).hasSize(10).doesNotHaveDuplicates().startsWith("stale");
        assertThat(letters.stream().map(letter -> -letter.path("time").asLong()))
                .isSorted();
        letters.forEach(letter -> assertDescribed("DeadLetter", letter));
        assertThat(letters.get(0).path("payload_base64").asText()).isEqualTo("YWdhaW4=");

        String expired = letters.get(0).path("position").asText();
        assertThat(replay(expired, "0@999").code()).isEqualTo("404 not-found");
        assertThat(replay(expired, letters.get(1).path("position").asText()).status())
                .isEqualTo(202);
        assertThat(TestKafka.text(KAFKA.read(names.deadLetters(), 11).stream()
                        .filter(letter ->
                                letter.timestamp() > letters.get(0).path("time").asLong())
                        .findAny()
                        .orElseThrow()
                        .key()))
                .isEqualTo(letters.get(1).path("id").asText());
        assertThat(TestKafka.values(KAFKA.read(names.topicOf(new Route("replayed")), 1)))
                .containsExactly("again");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            POST /v1/schedules | `` | 400 malformed | JSON
            POST /v1/schedules | {'route_key':'r','dealy':'1s'} | 400 malformed | delay
            POST /v1/schedules | {'route_key':'r','delay':'99999d'} | 400 too-far | limits.delay
            POST /v1/schedules | {'route_key':'topic:mine','delay':'1s'} | 403 forbidden | topics.allowed
            POST /v1/schedules | {'kind':'cancel','id':'x'} | 400 bad-route | route_key
            POST /v1/routes/r/schedules/none/fire | `` | 404 not-found | none
            DELETE /v1/routes/conn-0123456789abcdef0123456789abcdef/schedules/x | `` | 403 forbidden | connection
            GET /v1/routes/topic:mine/deliveries | `` | 403 forbidden | Kafka client
            GET /v1/routes/%FF/schedules/x | `` | 400 bad-route | UTF-8
            DELETE /v1/routes/r/schedule | `` | 400 malformed | ?id=
            DELETE /v1/routes/r/schedule?id=a&id_base64=Yg | `` | 400 malformed | give one
            DELETE /v1/routes/r/schedule?id_base64=* | `` | 400 malformed | not base64
            DELETE /v1/routes/r/schedule?id=a&route=other | `` | 400 bad-route | write -
            GET /v1/schedules?rout=r | `` | 400 malformed | route
            GET /v1/schedules?limit=0 | `` | 400 malformed | 1 to 1000
            GET /v1/schedules?cursor=abc | `` | 400 malformed | cursor
            GET /v1/schedules?from=1893456000 | `` | 400 bad-time | seconds
            GET /v1/dead-letters?cursor=1-2-3 | `` | 400 malformed | cursor
            POST /v1/dead-letters/replay | {'letters':['17']} | 400 malformed | partition@offset
            PUT /v1/routes | `` | 405 malformed | GET
            GET /v2 | `` | 404 not-found | openapi.json
            """)
    void aRefusalHasItsStatusItsCodeAndAHint(String request, String body, String code, String hint) {
        Reply reply = tarry.call(request, body);
        assertThat(reply.code()).isEqualTo(code);
        assertThat(reply.json().path("message").asText()).contains(hint);
    }

    @Test
    void anOffsetsPlusSignNeedNotBeEncoded() {
        post("{'id':'plus','route_key':'zoned','fire_at':'2031-01-01T00:00:00Z'}");
        String path = "/v1/schedules?route=zoned&from=2031-01-01T01:00:00+01:00&to="
                + PercentEncoding.encode(ByteString.utf8("2031-01-01 02:00+02:00"));
        assertThat(ids(tarry.awaitGet(
                                path, reply -> !reply.json().path("schedules").isEmpty())
                        .json()
                        .path("schedules")))
                .containsExactly("plus");
    }

    private static void post(String body) {
        Reply reply = tarry.call("POST /v1/schedules", body);
        assertThat(reply.status()).as("%s", reply.json()).isEqualTo(202);
    }

    private static Reply replay(String... positions) {
        return tarry.call("POST /v1/dead-letters/replay", "{'letters':['" + String.join("','", positions) + "']}");
    }

    private static long pending(Reply routes, String key) {
        return routes.json()
                .path("routes")
                .valueStream()
                .filter(route -> route.path("route_key").asText().equals(key))
                .mapToLong(route -> route.path("pending").asLong())
                .sum();
    }

    private static JsonNode resolved(JsonNode node) {
        return node.has("$ref") ? description.at(node.path("$ref").asText().substring(1)) : node;
    }

    /** The answer has every field that its schema requires, and none that it lacks. */
    private static void assertDescribed(String name, JsonNode answer) {
        JsonNode schema = description.at("/components/schemas/" + name);
        assertThat(answer.propertyStream().map(Map.Entry::getKey))
                .containsAll(schema.path("required")
                        .valueStream()
                        .map(JsonNode::asText)
                        .toList())
                .isSubsetOf(schema.path("properties")
                        .propertyStream()
                        .map(Map.Entry::getKey)
                        .toList());
    }
}
