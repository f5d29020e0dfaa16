package dev.tarry.http;

import static dev.tarry.http.EnginePair.ADMIN;
import static dev.tarry.http.EnginePair.SHOP;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.audit.AuditLog;
import dev.tarry.fixtures.CapturedLog;
import dev.tarry.http.cluster.PeerClient;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What each value of a token's {@code can} allows over HTTP, on two engines, and what the audit log says of it. */
class TokenPermissionsIT extends TwoEnginesFixture {
    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            POST /v1/schedules | {'route_key':'shop.a','delay':'1h'} | schedule
            PATCH /v1/routes/shop.a/schedules/x | {'delay':'1h'} | schedule
            DELETE /v1/routes/shop.a/schedule?id=x | "" | schedule
            POST /v1/routes/shop.a/schedules/x/fire | "" | schedule
            GET /v1/schedules | "" | read
            GET /v1/routes/shop.a/schedules/x | "" | read
            GET /v1/history?id=x | "" | read
            GET /v1/routes | "" | read
            GET /v1/routes/shop.a | "" | read control
            PATCH /v1/routes/shop.a | {} | control
            GET /v1/routes/shop.a/deliveries | "" | read receive
            GET /v1/dead-letters | "" | read
            GET /v1/dead-letters/count | "" | read
            POST /v1/dead-letters/replay | {'all':true,'route':'shop.none'} | control
            GET /internal/timeline | "" | read
            POST PEER | {'kind':'rows','from':'0-0-0','partitions':[]} | read
            POST PEER | {'kind':'counts','partitions':[]} | read
            GET /v1/status | "" | read schedule receive control
            """)
    void eachRequestNeedsItsPermission(String request, String body, String allowed) {
        assertThat(Stream.of("read", "schedule", "receive", "control")
                        .filter(can -> first.call(request.replace("PEER", PeerClient.PATH), body, can(can))
                                        .status()
                                != 403))
                .containsExactly(allowed.split(" "));
    }

    @Test
    void aTokenThatMayOnlyScheduleChangesAndFiresOnEitherEngineButCannotReadAPayloadFromAPeer() {
        for (int partition = 0; partition < 2; partition++) {
            String id = idsAt(partition, 1).findFirst().orElseThrow();
            String path = "/v1/routes/shop.b/schedules/" + id;
            String schedule = "{'route_key':'shop.b','id':'" + id + "','every':'1h','payload':'secret','key':'secret'}";
            assertThat(outcome("POST /v1/schedules", schedule)).isEqualTo("created");
            assertThat(outcome("PATCH " + path, "{'by':'1m'}")).isEqualTo("changed");
            assertThat(outcome("POST " + path + "/fire", "")).isEqualTo("fired");

            EngineWithApi owner = first.engine.queries().owner(partition).isEmpty() ? first : second;
            String lookUp = "{'kind':'rows','route':'shop.b','id':'" + id
                    + "','from':'0-0-0','to':9999999999999,'limit':1,'partitions':[" + partition + "]}";
            assertThat(owner.call("POST " + PeerClient.PATH, lookUp, can("read"))
                            .json()
                            .toString())
                    .contains("secret", "c2VjcmV0");
            assertThat(owner.call("POST " + PeerClient.PATH, lookUp, can("schedule"))
                            .json()
                            .toString())
                    .contains(id)
                    .doesNotContain("secret", "c2VjcmV0");
            assertThat(outcome("DELETE " + path, "")).isEqualTo("cancelled");
        }
    }

    @Test
    void aTeamSeesAndReplaysOnlyTheDeadLettersOfItsRoutes() {
        String[] expired = {"tarry-fire-at", "2020-01-01T00:00Z", "tarry-expire-after", "1s", "tarry-route", "shop.late"
        };
        KAFKA.send(names.schedules(), "ours", "v", expired);
        expired[5] = "bank";
        KAFKA.send(names.schedules(), "theirs", "v", expired);
        KAFKA.send(names.schedules(), "nobodys", "not JSON");
        KAFKA.read(names.deadLetters(), 3);
        // It is listed under the first of its two routes.
        KAFKA.send(
                names.deadLetters(),
                "mixed",
                "{\"route_key\":\"shop.late\",\"ROUTE\":\"bank\",\"delay\":0}",
                "tarry-error",
                "malformed",
                "tarry-source",
                names.schedules() + "-0@0");
        KAFKA.send(
                names.deadLetters(),
                "foreign",
                "{\"route\":\"shop.late\"}",
                "tarry-error",
                "malformed",
                "tarry-source",
                "old-0@0");
        Map<String, String> positions = new HashMap<>();
        first.all("/v1/dead-letters?limit=10", "dead_letters", ADMIN)
                .forEach(letter -> positions.put(
                        letter.path("id").asText(), letter.path("position").asText()));

        assertThat(ApiCaller.ids(first.all("/v1/dead-letters?limit=10", "dead_letters", can("read"))))
                .containsOnly("ours", "mixed");
        assertThat(first.get("/v1/dead-letters/count", can("read"))
                        .json()
                        .path("total")
                        .asInt())
                .isEqualTo(2);
        assertThat(first.get("/v1/dead-letters/count", ADMIN)
                        .json()
                        .path("total")
                        .asInt())
                .isEqualTo(5);
        assertThat(first.get("/v1/dead-letters", SHOP).code()).isEqualTo("403 forbidden");
        assertThat(first.get("/v1/dead-letters?route=bank", can("read")).code()).isEqualTo("403 forbidden");
        for (String other : List.of("theirs", "nobodys", "foreign")) {
            assertThat(first.get("/internal/dead-letter?position=" + positions.get(other), can("read"))
                            .status())
                    .isEqualTo(404);
            assertThat(replay("{'letters':['" + positions.get(other) + "']}").status())
                    .isEqualTo(404);
        }
        assertThat(replay("{'letters':['" + positions.get("mixed") + "']}").status())
                .isEqualTo(400);

        try (CapturedLog audit = new CapturedLog(AuditLog.LOGGER)) {
            assertThat(replay("{'all':true}").json().path("replayed").asInt()).isEqualTo(1);
            assertThat(lines(audit))
                    .containsExactly("{'action':'replay','token':'on-call','from':'127.0.0.1','via':'http','id':'ours',"
                            + "'route_key':'shop.late','position':'" + positions.get("ours")
                            + "','outcome':'accepted'}");
        }
        assertThat(KAFKA.read(topicOf("shop.late"), 1)).hasSize(1);
    }

    @Test
    void theAuditLogSaysWhoDidWhatWithNoPayloadOrToken() {
        String path = "/v1/routes/shop.pay/schedules/p-1";
        try (CapturedLog audit = new CapturedLog(AuditLog.LOGGER)) {
            outcome("POST /v1/schedules", "{'route_key':'shop.pay','id':'p-1','every':'1h','payload':'secret'}");
            outcome("PATCH " + path, "{'by':'1h'}");
            outcome("POST " + path + "/fire", "");
            first.get("/v1/schedules?route=shop.pay", can("read"));
            first.get("/v1/schedules?route=shop.pay&limit=1000", can("read"));
            first.call(
                    "DELETE " + path + "?wait=true",
                    "",
                    "Authorization",
                    "Bearer shop-secret",
                    "X-Forwarded-For",
                    "10.1.2.3");
            first.call(
                    "POST /v1/schedules",
                    "{'kind':'cancel','route_key':'shop.pay','id':'p-2'}\n{'kind':'cancel','route_key':'bank','id':'p-3'}",
                    SHOP);
            first.call(
                    "PATCH /v1/routes/shop.pay",
                    "{'paused':false,'rate':'5 per second','history':'1h','partitions':2}",
                    can("control"));
            first.get("/v1/routes");
            first.get("/v1/routes", can("wrong"));
            first.call("DELETE " + path, "", can("read"));

            String here = "'from':'127.0.0.1','via':'http',";
            assertThat(lines(audit).stream().map(line -> line.replaceFirst("'message':.*,'outcome", "'outcome")))
                    .containsExactly(
                            "{'action':'change','token':'sender'," + here
                                    + "'id':'p-1','route_key':'shop.pay','by':'1h','outcome':'changed'}",
                            "{'action':'fire','token':'sender'," + here
                                    + "'id':'p-1','route_key':'shop.pay','extra':false,'outcome':'fired'}",
                            "{'action':'export','token':'reader'," + here
                                    + "'route_key':'shop.pay','outcome':'started'}",
                            "{'action':'cancel','token':'shop','from':'127.0.0.1','forwarded_for':'10.1.2.3','via':'http','id':'p-1','route_key':'shop.pay','outcome':'cancelled'}",
                            "{'action':'cancel','token':'shop'," + here
                                    + "'id':'p-2','route_key':'shop.pay','outcome':'accepted'}",
                            "{'action':'refusal','token':'shop'," + here
                                    + "'request':'POST /v1/schedules','outcome':'forbidden'}",
                            "{'action':'route-change','token':'on-call'," + here
                                    + "'route_key':'shop.pay','paused':false,'note':'','rate':'5/s','history':'1h','partitions':2,'outcome':'accepted'}",
                            "{'action':'refusal','token':null," + here
                                    + "'request':'GET /v1/routes','outcome':'unauthorized'}",
                            "{'action':'refusal','token':'reader'," + here
                                    + "'request':'DELETE /v1/routes/{route}/schedules/{id}','outcome':'forbidden'}");
            assertThat(audit.lines()).noneMatch(line -> line.contains("secret"));
        }
    }

    private static List<String> lines(CapturedLog audit) {
        return audit.lines().stream()
                .map(line -> line.substring("INFO ".length()).replace('"', '\''))
                .toList();
    }

    private static ApiCaller.Reply replay(String body) {
        return first.call("POST /v1/dead-letters/replay", body, can("control"));
    }

    private static String outcome(String request, String body) {
        JsonNode answer =
                first.call(request + "?wait=true", body, can("schedule")).json();
        return answer.path("outcome").asText(answer.toString());
    }

    private static String[] can(String permission) {
        return new String[] {"Authorization", "Bearer " + permission + "-secret"};
    }
}
