package dev.tarry.http;

import static dev.tarry.http.ApiCaller.ids;
import static dev.tarry.http.EnginePair.ADMIN;
import static dev.tarry.http.EnginePair.IDS;
import static dev.tarry.http.EnginePair.SHOP;
import static dev.tarry.http.EnginePair.routeOf;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.http.ApiCaller.Reply;
import dev.tarry.http.cluster.SkippedRows;
import dev.tarry.http.server.Endpoint;
import dev.tarry.schedule.ByteString;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Two engines with tokens and TLS. They call each other at an address that their certificate does not name. */
class TwoInstancesIT {
    private static EnginePair pair;
    private static EngineWithApi first;
    private static EngineWithApi second;

    @BeforeAll
    static void start() throws Exception {
        TestAuthority.Issued certificate = TestAuthority.selfSigned("localhost");
        pair = new EnginePair(certificate, certificate);
        first = pair.first;
        second = pair.second;
    }

    @AfterAll
    static void stop() throws Exception {
        if (pair != null) {
            pair.close();
        }
    }

    @Test
    void eitherAnswersForAScheduleThatTheOtherHolds() {
        for (EngineWithApi asked : List.of(first, second)) {
            for (int n = 0; n < IDS.size(); n++) {
                Reply reply = asked.get("/v1/routes/" + routeOf(n) + "/schedules/s" + n, ADMIN);
                assertThat(reply.json().path("id").asText())
                        .as("%s", reply.json())
                        .isEqualTo("s" + n);
            }
            assertThat(ids(asked.all("/v1/schedules?limit=6", "schedules", ADMIN)))
                    .isEqualTo(IDS);
            assertThat(routes(asked, ADMIN)).containsExactly("payroll 30", "shop.orders 10");
        }
    }

    @Test
    void bothInstancesSkipAsManyRepetitionsAsAReaderMayName() {
        List<String> jobs = IntStream.range(0, 12).mapToObj(n -> "job" + n).toList();
        long[] seen = new long[SkippedRows.MAX];
        Arrays.setAll(seen, n -> SkippedRows.fingerprint("payroll", ByteString.utf8("job" + (n + 1)), 0));
        String unseen = "POST " + SkippedRows.PATH + "?id_prefix=job";
        try {
            jobs.forEach(id -> first.call(
                    "POST /v1/schedules?wait=true", "{'id':'" + id + "','route_key':'payroll','every':'1d'}", ADMIN));

            assertThat(ids(second.call(unseen, SkippedRows.toText(seen), ADMIN)
                            .json()
                            .path("schedules")))
                    .containsExactly("job0");
            assertThat(second.call(unseen, "", SHOP).json().path("schedules")).isEmpty();
            assertThat(second.call(unseen, "AAAA", ADMIN).code()).isEqualTo("400 malformed");
        } finally {
            jobs.forEach(id -> first.call("DELETE /v1/routes/payroll/schedules/" + id + "?wait=true", "", ADMIN));
        }
    }

    @Test
    void theTimelineCountsBothInstances() {
        JsonNode lanes = first.get("/internal/timeline?window=1d", ADMIN).json().path("lanes");
        assertThat(lanes)
                .extracting(lane -> lane.path("route_key").asText() + " "
                        + lane.path("counts")
                                .valueStream()
                                .mapToInt(JsonNode::asInt)
                                .sum())
                .containsExactly("payroll 30", "shop.orders 10");
    }

    @Test
    void aTokenSeesOnlyItsRoutesOnEitherInstance() {
        assertThat(ids(second.all("/v1/schedules?limit=3", "schedules", SHOP)))
                .isEqualTo(IntStream.range(0, 10).mapToObj(n -> "s" + 4 * n).toList());
        assertThat(routes(first, SHOP)).containsExactly("shop.orders 10");
        assertThat(first.get("/v1/schedules?id=s1", SHOP).json().path("schedules"))
                .isEmpty();
        assertThat(first.get("/internal/timeline", SHOP).json().toString())
                .contains("shop.orders")
                .doesNotContain("payroll");
    }

    @Test
    void aTokenChangesOnlyItsRoutesAndDeadLettersNeedAnAdmin() {
        for (String request : List.of(
                "GET /v1/routes/payroll/schedules/s1",
                "DELETE /v1/routes/payroll/schedules/s1",
                "POST /v1/routes/payroll/schedules/s1/fire",
                "DELETE /v1/routes/-/schedule?route=payroll&id=s1",
                "GET /v1/routes/payroll/deliveries",
                "GET /v1/schedules?route=payroll",
                "POST /v1/schedules",
                "GET /v1/dead-letters",
                "POST /v1/dead-letters/replay")) {
            String body = "{'kind':'cancel','id':'s1','route_key':'payroll'}";
            assertThat(first.call(request, body, SHOP).code()).as(request).isEqualTo("403 forbidden");
        }
    }

    @Test
    void everyRouteWithDataNeedsATokenAndHealthAndMetricsNeedNone() {
        for (Endpoint endpoint : first.web.endpoints()) {
            String request = endpoint.method() + " " + endpoint.template().replaceAll("[{}]", "");
            int expected = endpoint.template().matches("/(v1|internal)/.*") ? 401 : 200;
            assertThat(first.call(request, "").status()).as(request).isEqualTo(expected);
            assertThat(first.call(request, "", "Authorization", "Bearer wrong").status())
                    .as(request)
                    .isEqualTo(expected);
        }
    }

    @Test
    void whileAnInstanceLeavesTheAnswerIsWholeOrUnavailable() throws Exception {
        TestAuthority.Issued certificate = TestAuthority.selfSigned("localhost");
        try (EnginePair own = new EnginePair(certificate, certificate)) {
            own.second.web.close();
            Reply cutOff = own.first.get("/v1/schedules", ADMIN);
            assertThat(cutOff.code()).isEqualTo("503 unavailable");
            assertThat(cutOff.raw().headers().firstValue("Retry-After")).isPresent();

            own.second.engine.close();
            Reply settled = own.first.awaitGet("/v1/schedules", reply -> reply.status() != 503, ADMIN);
            assertThat(ids(settled.json().path("schedules"))).isEqualTo(IDS);
        }
    }

    private static List<String> routes(EngineWithApi asked, String[] token) {
        return asked.get("/v1/routes", token)
                .json()
                .path("routes")
                .valueStream()
                .map(route -> route.path("route_key").asText() + " " + route.path("pending"))
                .toList();
    }
}
