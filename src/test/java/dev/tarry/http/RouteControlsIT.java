package dev.tarry.http;

import static dev.tarry.http.EnginePair.ADMIN;
import static dev.tarry.http.EnginePair.SHOP;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The controls through the API, on two engines with tokens. */
class RouteControlsIT extends TwoEnginesFixture {
    @Test
    void aPauseHoldsOnEveryEngineThroughALostDiskAndALostTopicAndARateLetsTheBacklogOut() throws Exception {
        assertThat(patch("mail", "{'paused':true,'note':'down'}")
                        .json()
                        .path("state")
                        .asText())
                .isEqualTo("paused");
        // All of it lies with the engine that was not asked.
        int partition = first.engine.queries().owner(0).isEmpty() ? 1 : 0;
        long dueMs = System.currentTimeMillis() + 1_000;
        post(idsAt(partition, 300).map(id -> "{'id':'" + id + "','route_key':'mail','fire_at':" + dueMs + "}"));
        second.close();
        startSecond();
        KAFKA.deleteTopic(names.controls());
        await().atMost(TestKafka.WAIT)
                .ignoreExceptions()
                .until(() -> KAFKA.exists(names.controls())
                        && KAFKA.readAll(names.controls()).size() >= 2);
        post(Stream.of(0, 1)
                .flatMap(each -> idsAt(each, 1))
                .map(id -> "{'id':'" + id + "','route_key':'bystander','delay':'1500ms'}"));
        KAFKA.read(topicOf("bystander"), 2);
        assertThat(first.get("/v1/routes", ADMIN).json().findValuesAsText("route_key"))
                .contains("bystander");
        assertThat(KAFKA.readAll(topicOf("mail"))).isEmpty();
        JsonNode paused = second.awaitGet("/v1/routes/mail", reply -> reply.status() == 200, ADMIN)
                .json();
        assertThat(paused.path("note").asText()).isEqualTo("down");
        assertThat(paused.path("overdue").asInt()).isEqualTo(300);
        assertThat(paused.path("next_due_at").asLong()).isEqualTo(dueMs);
        assertThat(first.call("POST /v1/routes/mail/schedule/fire?id=x", "", ADMIN)
                        .code())
                .isEqualTo("409 conflict");

        post(idsAt(1 - partition, 100).map(id -> "{'id':'" + id + "','route_key':'mail','delay':0}"));
        JsonNode limited = patch("mail", "{'paused':false,'rate':'200/s'}").json();
        assertThat(limited.path("state").asText()).isEqualTo("limited");
        assertThat(limited.path("note").isNull()).isTrue();
        List<ConsumerRecord<byte[], byte[]>> delivered = KAFKA.read(topicOf("mail"), 400);
        assertThat(delivered).extracting(record -> TestKafka.text(record.key())).doesNotHaveDuplicates();
        LongSummaryStatistics times =
                delivered.stream().mapToLong(ConsumerRecord::timestamp).summaryStatistics();
        assertThat(times.getMax() - times.getMin())
                .as("400 at 200 a second, less a second's burst")
                .isGreaterThanOrEqualTo(1_000);
    }

    @Test
    void aTokenControlsAndSeesOnlyItsOwnRoutes() {
        for (String route : List.of("shop.seen", "shop-secret")) {
            patch(route, "{'history':'1h'}");
            second.awaitGet("/v1/routes/" + route, reply -> reply.json().hasNonNull("history"), ADMIN);
            post(Stream.of("{'id':'shared','route_key':'" + route + "','delay':'1h'}"));
        }
        first.awaitGet(
                "/v1/history?id=shared", reply -> reply.json().path("routes").size() == 2, ADMIN);
        assertThat(first.get("/v1/history?id=shared", SHOP).json().findValuesAsText("route_key"))
                .containsExactly("shop.seen");
        for (String request : List.of(
                "PATCH /v1/routes/shop-secret",
                "GET /v1/routes/shop-secret",
                "GET /v1/routes/shop-secret/schedules/shared/history",
                "PATCH /v1/routes/shop-secret/schedules/shared")) {
            assertThat(first.call(request, "{'paused':true}", SHOP).code()).isEqualTo("403 forbidden");
        }
        assertThat(first.get("/v1/routes/shop.secret", SHOP)
                        .json()
                        .path("message")
                        .asText())
                .contains("the nearest is \"shop.")
                .doesNotContain("shop-secret");
    }

    @Test
    void aRouteWhoseTopicCannotBeCreatedIsPausedAllTheSameAndDeliversOnceItCanBe() {
        String blocker = preventCreationOf(topicOf("stuck"));
        post(Stream.of("{'id':'a','route_key':'stuck','delay':'1h','payload':'kept'}"));
        assertThat(patch("stuck", "{}").status()).isEqualTo(403);
        assertThat(patch("stuck", "{'paused':true,'partitions':2}").status()).isEqualTo(403);

        ApiCaller.Reply paused = patch("stuck", "{'paused':true}");

        assertThat(paused.json().path("state").asText()).as("%s", paused.json()).isEqualTo("paused");
        assertThat(paused.json().path("reason").asText()).contains(topicOf("stuck") + " cannot be created");
        assertThat(patch("stuck", "{'paused':false}").json().path("state").asText())
                .isEqualTo("unavailable");
        KAFKA.deleteTopic(blocker);
        first.call("POST /v1/routes/stuck/schedules/a/fire", "", ADMIN);
        assertThat(TestKafka.values(KAFKA.read(topicOf("stuck"), 1))).containsExactly("kept");
    }

    @Test
    void aRouteThatWouldBeRefusedAsANewOneCanBePausedWhileItHasSchedules() {
        String blocker = preventCreationOf(topicOf("twin"));
        first.call("POST /v1/schedules?wait=true", "{'id':'a','route_key':'twin','delay':'1h'}", ADMIN);
        KAFKA.createTopic(topicOf("Twin"), 1, Map.of());

        assertThat(patch("twin", "{'paused':true}").json().path("state").asText())
                .isEqualTo("paused");
        assertThat(patch("TWIN", "{'paused':true}").code()).isEqualTo("400 bad-route");
        KAFKA.deleteTopic(blocker);
    }

    @Test
    void aRouteWhoseRetriesHaveNoTopicIsUnavailableOnEitherEngineButReplaysNeedNone() {
        Route route = new Route("nacked");
        String blocker = preventCreationOf(names.retryTopicOf(route));
        patchOnBoth("nacked", "{'paused':true}");
        ByteString id = ByteString.utf8("a");
        Delivery delivery = new Delivery(route, id, Message.of(ByteString.utf8("again")), 0, 0, 2);
        sendInternal(id, new InternalCommand.Replay(delivery));
        assertThat(first.awaitGet(
                                "/v1/routes/nacked",
                                reply -> reply.json().path("retrying").asInt() == 1,
                                ADMIN)
                        .json()
                        .has("reason"))
                .isFalse();
        patch("nacked", "{'paused':false}");

        sendInternal(id, new InternalCommand.Retry(delivery, 1));

        for (EngineWithApi engine : List.of(first, second)) {
            assertThat(awaitState(engine, "nacked", "unavailable")
                            .path("reason")
                            .asText())
                    .contains(names.retryTopicOf(route) + " cannot be created");
            assertThat(engine.get("/v1/routes", ADMIN).json().findValuesAsText("reason"))
                    .anyMatch(reason -> reason.contains(names.retryTopicOf(route)));
        }
        awaitOverdueRoutes("other", true);
        KAFKA.deleteTopic(blocker);
        assertThat(TestKafka.values(KAFKA.read(names.retryTopicOf(route), 1))).containsExactly("again");
        awaitState(first, "nacked", "ok");
    }

    @Test
    void aBacklogIsOverdueBecauseOfItsPauseThenOfItsRateAndForAnotherCauseOnceTheRateCannotBeSharedOut() {
        patchOnBoth("slow", "{'paused':true,'rate':'5/s'}");
        post(idsAt(0, 500).map(id -> "{'id':'" + id + "','route_key':'slow','delay':0}"));
        awaitOverdueRoutes("pause", true);
        patch("slow", "{'paused':false}");
        KAFKA.read(topicOf("slow"), 1);
        awaitOverdueRoutes("rate", true);
        awaitOverdueRoutes("other", false);

        KAFKA.alterTopic(names.rateClaims(), "max.message.bytes", "1");
        try {
            for (EngineWithApi engine : List.of(first, second)) {
                assertThat(awaitState(engine, "slow", "unavailable")
                                .path("reason")
                                .asText())
                        .contains(names.rateClaims());
            }
            awaitOverdueRoutes("other", true);
        } finally {
            KAFKA.alterTopic(names.rateClaims(), "max.message.bytes", "1000000");
        }
        awaitState(first, "slow", "limited");
        patch("slow", "{'rate':null}");
        KAFKA.read(topicOf("slow"), 500);
    }

    @Test
    void aRouteIsCreatedAndGrownButAUsersTopicNever() {
        assertThat(patch("grows", "{}").json().path("partitions").asInt()).isEqualTo(1);
        assertThat(patch("grows", "{'partitions':3}").json().path("partitions").asInt())
                .isEqualTo(3);
        assertThat(patch("grows", "{'partitions':2,'paused':true}").code()).isEqualTo("400 malformed");
        assertThat(first.get("/v1/routes/grows", ADMIN).json().path("state").asText())
                .isEqualTo("ok");
        String topic = TestKafka.uniqueName();
        assertThat(patch("topic:" + topic, "{'partitions':2}").code()).isEqualTo("403 forbidden");
        patch("topic:" + topic, "{'rate':'5/s'}");
        assertThat(first.awaitGet(
                                "/v1/routes/topic:" + topic,
                                reply -> reply.json().path("state").asText().equals("unavailable"),
                                ADMIN)
                        .json()
                        .path("reason")
                        .asText())
                .contains("create it");
        assertThat(KAFKA.exists(topic)).isFalse();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'pause':true} | the nearest is paused
            {'paused':'maybe'} | true or false
            {'paused':null} | true or false
            {'paused':true,'rate':100} | with its unit
            {'rate':'0/s'} | pause the route
            {'history':7} | such as 7d
            {'partitions':0} | from 1 to 1000
            [] | not a JSON object
            """)
    void aChangeThatIsRefusedNamesTheCauseAndCreatesNothing(String body, String cause) {
        ApiCaller.Reply reply = patch("untouched", body);
        assertThat(reply.status()).isEqualTo(400);
        assertThat(reply.json().path("message").asText()).contains(cause);
        assertThat(first.get("/v1/routes/untouched", ADMIN).status()).isEqualTo(404);
    }

    /** With a new, empty data folder. */
    private static String preventCreationOf(String topic) {
        String blocker = topic.replace('.', '_');
        KAFKA.createTopic(blocker, 1, Map.of());
        return blocker;
    }

    private static void sendInternal(ByteString id, InternalCommand internalCommand) {
        KAFKA.send(new ProducerRecord<>(names.internal(), id.array(), InternalCommandCodec.encode(internalCommand)));
    }

    private static JsonNode awaitState(EngineWithApi engine, String route, String state) {
        return engine.awaitGet(
                        "/v1/routes/" + route,
                        reply -> reply.json().path("state").asText().equals(state),
                        ADMIN)
                .json();
    }

    /** Waits until some engine has an overdue route with this cause, or none has. */
    private static void awaitOverdueRoutes(String cause, boolean any) {
        String none = "tarry_routes_overdue{cause=\"" + cause + "\"} 0.0";
        await().atMost(TestKafka.WAIT)
                .until(() -> any
                        == Stream.of(first, second)
                                .map(engine -> TestKafka.text(
                                        engine.get("/metrics").raw().body()))
                                .peek(page -> assertThat(page).contains("tarry_routes_overdue"))
                                .anyMatch(page -> !page.contains(none)));
    }

    private static void patchOnBoth(String route, String body) {
        patch(route, body);
        assertThat(second.engine.controls().awaitCurrent(TestKafka.WAIT)).isTrue();
    }
}
