package dev.tarry.http;

import static dev.tarry.http.EnginePair.SHOP;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.TestKafka;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What the answer to a write with {@code wait=true} says, whichever engine has the schedule. */
class WriteAnswersIT extends TwoEnginesFixture {
    @Test
    void aWaitingWriteSaysWhatHappenedOnEitherEngineAndAReadThenSeesIt() {
        patch("shop.waits", "{'history':'1h'}");
        second.awaitGet("/v1/routes/shop.waits", reply -> reply.json().hasNonNull("history"), SHOP);
        for (int partition = 0; partition < 2; partition++) {
            String id = idsAt(partition, 1).findFirst().orElseThrow();
            String one = "/v1/routes/shop.waits/schedules/" + id;
            String job = "{'id':'" + id + "','route_key':'shop.waits','every':'1h',";
            ApiCaller.Reply created = waiting("POST /v1/schedules", job + "'payload':'a'}", "created");
            JsonNode fireAt = created.json().get("fire_at");
            assertThat(second.get(one, SHOP).json().get("fire_at")).isEqualTo(fireAt);
            assertThat(waiting("POST /v1/schedules", job + "'if_exists':'keep'}", "kept")
                            .json()
                            .get("fire_at"))
                    .isEqualTo(fireAt);
            assertThat(waiting("POST /v1/schedules", job + "'if_exists':'update'}", "updated")
                            .json()
                            .get("fire_at"))
                    .isEqualTo(fireAt);
            String later = job + "'if_exists':'update','fire_at':" + (fireAt.asLong() + 60_000) + "}";
            assertThat(List.of(
                            first.call("POST /v1/schedules", later, SHOP),
                            waiting("POST /v1/schedules", later, "updated")))
                    .allSatisfy(reply ->
                            assertThat(reply.json().path("warnings").toString()).contains("this fire_at gives others"));
            waiting("POST /v1/schedules", job + "'payload':'b'}", "replaced");
            waiting("PATCH " + one, "{'delay':'90m','paused':true}", "changed");
            assertThat(second.get(one, SHOP).json().path("paused").asBoolean()).isTrue();
            waiting("POST " + one + "/fire", "", "fired");
            KAFKA.read(topicOf("shop.waits"), partition + 1);
            waiting("DELETE " + one, "", "cancelled");
            assertThat(second.get(one, SHOP).status()).isEqualTo(404);
            waiting("DELETE " + one, "", "not-found");
            assertThat(waiting("PATCH " + one, "{'delay':'1h'}", "not-found").code())
                    .isEqualTo("404 not-found");
            assertThat(second.awaitGet(
                                    one + "/history",
                                    reply -> reply.json().path("events").size() == 7,
                                    SHOP)
                            .json()
                            .findValuesAsText("event"))
                    .containsExactly(
                            "scheduled", "changed", "replaced", "changed", "changed", "delivered", "cancelled");
        }
    }

    @Test
    void theAnswerHasTheStoredIdAndTheTimeWithItsSpreadOnEitherEngine() {
        for (int partition = 0; partition < 2; partition++) {
            String id = idsAt(partition, 1).findFirst().orElseThrow();
            String one = "/v1/routes/shop.answers/schedules/";
            String body = "{'id':'" + id + "','route_key':'shop.answers','delay':'1h','spread':'1h','if_exists':'add'}";
            JsonNode created = waiting("POST /v1/schedules", body, "created").json();
            assertThat(created.path("id").asText()).isEqualTo(id);
            JsonNode added = waiting("POST /v1/schedules", body, "created").json();
            assertThat(added.path("id").asText()).isNotEqualTo(id);
            assertThat(second.get(one + added.path("id").asText(), SHOP).json().get("due_at"))
                    .isEqualTo(added.get("due_at"));

            JsonNode moved =
                    waiting("PATCH " + one + id, "{'by':'10m'}", "changed").json();
            assertThat(moved.path("due_at").asLong())
                    .isEqualTo(created.path("due_at").asLong() + 600_000)
                    .isEqualTo(second.get(one + id, SHOP).json().path("due_at").asLong())
                    .isGreaterThan(moved.path("fire_at").asLong());
            assertThat(first.call("PATCH " + one + id + "?wait=true", "{'by':'3660d'}", SHOP)
                            .code())
                    .isEqualTo("400 too-far");
            assertThat(first.call("POST " + one + id + "/fire?extra=true", "", SHOP)
                            .code())
                    .isEqualTo("409 conflict");
        }
    }

    @Test
    void resumingARepetitionThatRanOutSaysThatItHasEnded() {
        String job = "{'id':'short','route_key':'shop.ends','every':'1s','count':1,'delay':0,'paused':true}";
        waiting("POST /v1/schedules", job, "created");
        assertThat(first.all("/v1/schedules?route=shop.ends&state=paused", "schedules", SHOP))
                .hasSize(1);
        assertThat(waiting("PATCH /v1/routes/shop.ends/schedules/short", "{'paused':false}", "ended")
                        .status())
                .isEqualTo(202);
        assertThat(first.all("/v1/schedules?route=shop.ends", "schedules", SHOP))
                .isEmpty();
    }

    @Test
    void aFiringBehindARateIsQueuedAndCanBeCountedListedAndEnded() {
        patch("shop.slow", "{'rate':'1/h'}");
        second.awaitGet("/v1/routes/shop.slow", reply -> reply.json().hasNonNull("rate"), SHOP);
        post(Stream.of("{'route_key':'shop.slow','delay':0}"));
        KAFKA.read(topicOf("shop.slow"), 1);
        List<String> ids = Stream.of(0, 1).flatMap(each -> idsAt(each, 1)).toList();
        for (String id : ids) {
            JsonNode job = waiting(
                            "POST /v1/schedules",
                            "{'id':'" + id + "','route_key':'shop.slow','every':'1d','payload':'p'}",
                            "created")
                    .json();
            JsonNode fired = first.call(
                            "POST /v1/routes/shop.slow/schedules/" + id + "/fire?extra=true&wait=true", "", SHOP)
                    .json();
            assertThat(fired.path("outcome").asText()).isEqualTo("queued");
            assertThat(fired.path("warnings").toString()).contains("1/h");
            assertThat(fired.get("due_at")).isEqualTo(job.get("due_at"));
        }
        assertThat(second.get("/v1/routes/shop.slow", SHOP)
                        .json()
                        .path("retrying")
                        .asInt())
                .isEqualTo(2);
        assertThat(first.all("/v1/schedules?route=shop.slow&state=paused", "schedules", SHOP))
                .isEmpty();
        assertThat(first.all("/v1/schedules?state=retrying&limit=1", "schedules", SHOP))
                .extracting(row ->
                        row.path("id").asText() + " " + row.path("source").asText() + " "
                                + row.path("payload_base64").asText())
                .containsExactly(ids.get(0) + " replay cA==", ids.get(1) + " replay cA==");
        assertThat(first.get("/v1/schedules?state=retry", SHOP).code()).isEqualTo("400 malformed");

        for (String id : ids) {
            String one = "DELETE /v1/routes/shop.slow/schedules/" + id;
            assertThat(waiting(one, "", "cancelled").json().path("retrying").asInt())
                    .isEqualTo(1);
            assertThat(first.all("/v1/schedules?state=retrying&id=" + id, "schedules", SHOP))
                    .hasSize(1);
            assertThat(first.call(one, "{'retries':3}", SHOP).code()).isEqualTo("400 malformed");
            JsonNode ended = id.equals(ids.get(0))
                    ? first.call(one + "?wait=true&retries=true", "", SHOP).json()
                    : first.call(one + "?wait=true", "{'retries':'yes'}", SHOP).json();
            assertThat(ended.path("outcome").asText() + " " + ended.get("retrying"))
                    .isEqualTo("cancelled 0");
            JsonNode again =
                    first.call(one + "?wait=true&retries=true", "", SHOP).json();
            assertThat(again.path("outcome").asText()).isEqualTo("not-found");
            assertThat(again.path("warnings").toString()).contains("with a client");
        }
        assertThat(second.get("/v1/routes/shop.slow", SHOP)
                        .json()
                        .path("retrying")
                        .asInt(-1))
                .isZero();
    }

    @Test
    void aPostponementThatRacesWithFiringEndsInOneDeliveryAtTheTimeThatItsAnswerGave() {
        patch("shop.race", "{}");
        long dueMs = System.currentTimeMillis() + 500;
        List<String> ids = IntStream.range(0, 40).mapToObj(n -> "race-" + n).toList();
        post(ids.stream().map(id -> "{'id':'" + id + "','route_key':'shop.race','fire_at':" + dueMs + "}"));
        Map<String, String> expected = new HashMap<>();
        for (String id : ids) {
            ApiCaller.Reply reply =
                    first.call("PATCH /v1/routes/shop.race/schedules/" + id + "?wait=true", "{'delay':'700ms'}", SHOP);
            assertThat(reply.json().path("outcome").asText())
                    .isEqualTo(reply.status() == 404 ? "not-found" : "changed");
            expected.put(id, reply.json().path("fire_at").asText(Long.toString(dueMs)));
        }
        assertThat(KAFKA.read(topicOf("shop.race"), ids.size()).stream()
                        .collect(Collectors.toMap(
                                record -> TestKafka.text(record.key()),
                                record -> TestKafka.header(record, "tarry-due-at"))))
                .isEqualTo(expected);
    }

    @Test
    void aRequestThatIsSentAgainIsADuplicateWhilePendingAndAfterItsCancel() {
        patch("shop.twice", "{'history':'1h'}");
        second.awaitGet("/v1/routes/shop.twice", reply -> reply.json().hasNonNull("history"), SHOP);
        for (int partition = 0; partition < 2; partition++) {
            String id = idsAt(partition, 1).findFirst().orElseThrow();
            String one = "/v1/routes/shop.twice/schedules/" + id;
            String body = "{'id':'" + id + "','route_key':'shop.twice','delay':'1h','dedupe':'1d'}";
            waiting("POST /v1/schedules", body, "created");
            waiting("POST /v1/schedules", body, "duplicate");
            assertThat(second.get(one, SHOP).json().path("dedupe").asText()).isEqualTo("1d");
            waiting("DELETE " + one, "", "cancelled");
            waiting("POST /v1/schedules", body, "duplicate");

            assertThat(second.get(one, SHOP).status()).isEqualTo(404);
            assertThat(second.awaitGet(
                                    one + "/history",
                                    reply -> reply.json().path("events").size() == 4,
                                    SHOP)
                            .json()
                            .findValuesAsText("event"))
                    .containsExactly("scheduled", "duplicate", "cancelled", "duplicate");
        }
    }

    @Test
    void aRequestsTraceReachesTheDeliveryUnlessTheScheduleHasItsOwnOrItIsNotValid() {
        String trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
        String own = trace.replace('a', 'b');
        Map.of("plain", trace, "own", trace, "invalid", "00-" + "0".repeat(32) + "-b7ad6b7169203331-01")
                .forEach((id, parent) -> first.call(
                        "POST /v1/schedules",
                        "{'id':'" + id + "','route_key':'shop.traced','delay':0"
                                + (id.equals("own") ? ",'headers':{'traceparent':'" + own + "'}}" : "}"),
                        SHOP[0],
                        SHOP[1],
                        "traceparent",
                        parent,
                        "tracestate",
                        "a=1"));

        assertThat(KAFKA.read(topicOf("shop.traced"), 3))
                .extracting(record -> TestKafka.text(record.key()) + " " + TestKafka.header(record, "traceparent") + " "
                        + TestKafka.header(record, "tracestate"))
                .containsExactlyInAnyOrder("plain " + trace + " a=1", "own " + own + " null", "invalid null null");
    }

    private static ApiCaller.Reply waiting(String request, String body, String outcome) {
        ApiCaller.Reply reply = first.call(request + "?wait=true", body, SHOP);
        assertThat(reply.json().path("outcome").asText()).as("%s", reply.json()).isEqualTo(outcome);
        return reply;
    }
}
