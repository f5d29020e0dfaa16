package dev.tarry.http;

import static dev.tarry.http.EngineWithApi.ids;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.Programs;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.EngineWithApi.Reply;
import dev.tarry.schedule.Refusal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;

/** Two engines with tokens and TLS. They call each other at an address that their certificate does not name. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class TwoInstancesIT {
    private static final String[] ADMIN = {"Authorization", "Bearer root-secret"};
    private static final String[] SHOP = {"Authorization", "bearer shop-secret"};
    private static final List<String> IDS =
            IntStream.range(0, 40).mapToObj(n -> "s" + n).toList();
    private static EngineWithApi first;
    private static EngineWithApi second;

    @BeforeAll
    static void start() throws Exception {
        Path folder = Scratch.folder("access");
        Files.writeString(folder.resolve("tokens.json"), """
                [{"name": "root", "token": "root-secret", "admin": true},
                 {"name": "shop", "token": "shop-secret", "routes": ["shop.*"]}]""");
        String request = Programs.find("openssl") + " req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
                + " -days 2 -subj /CN=tarry -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem";
        assertThat(new ProcessBuilder(request.split(" "))
                        .directory(folder.toFile())
                        .start()
                        .waitFor())
                .isZero();
        Map<String, String> shared = new HashMap<>(Map.of(
                "name", TestKafka.uniqueName(),
                "partitions", "4",
                "kafka.heartbeat.interval.ms", "200",
                "auth.tokens.file", folder.resolve("tokens.json").toString(),
                "tls.cert.file", folder.resolve("cert.pem").toString(),
                "tls.key.file", folder.resolve("key.pem").toString()));
        first = new EngineWithApi(TestKafka.shared().settings(shared));
        second = new EngineWithApi(TestKafka.shared().settings(shared));
        await().atMost(TestKafka.WAIT)
                .ignoreException(Refusal.class)
                .until(() -> held(first) == 2 && held(second) == 2);

        long later = System.currentTimeMillis() + 3_600_000;
        String lines = IntStream.range(0, IDS.size())
                .mapToObj(n -> "{'id':'s%d','route_key':'%s','fire_at':%d}".formatted(n, routeOf(n), later + n))
                .collect(Collectors.joining("\n"));
        assertThat(first.call("POST /v1/schedules", lines, ADMIN).status()).isEqualTo(202);
        second.awaitGet("/v1/schedules", reply -> reply.json().path("schedules").size() == IDS.size(), ADMIN);
    }

    @AfterAll
    static void stop() throws Exception {
        if (first != null) {
            first.close();
            second.close();
        }
    }

    @Test
    @Order(1)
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
    @Order(1)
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
    @Order(1)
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
    @Order(1)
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
    @Order(2)
    void whileAnInstanceLeavesTheAnswerIsWholeOrUnavailable() throws Exception {
        second.web.close();
        Reply cutOff = first.get("/v1/schedules", ADMIN);
        assertThat(cutOff.code()).isEqualTo("503 unavailable");
        assertThat(cutOff.raw().headers().firstValue("Retry-After")).isPresent();

        second.engine.close();
        Reply settled = first.awaitGet("/v1/schedules", reply -> reply.status() != 503, ADMIN);
        assertThat(ids(settled.json().path("schedules"))).isEqualTo(IDS);
    }

    private static String routeOf(int n) {
        return n % 4 == 0 ? "shop.orders" : "payroll";
    }

    private static long held(EngineWithApi instance) {
        return IntStream.range(0, 4)
                .filter(partition -> instance.engine.queries().owner(partition).isEmpty())
                .count();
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
