package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.fixtures.TestKafka;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class RouteMetricsIT {
    private final TestKafka kafka = TestKafka.shared();

    @Test
    void theRoutesOfTheSettingHaveTheirOwnFiguresAndNoOtherIsNamed() throws Exception {
        try (EngineWithApi server = new EngineWithApi(
                kafka.settings(Map.of("metrics.routes", "shop.*, topic:missing", "topics.allowed", "*")))) {
            String input = server.engine.installation().names().schedules();
            server.call("PATCH /v1/routes/shop.paused", "{'paused':true}");
            server.call("PATCH /v1/routes/shop.slow", "{'rate':'1/s'}");
            server.call("PATCH /v1/routes/shop.mail", "{}");
            awaitLines(server, "tarry_route_dead_letters_total{route='shop.mail'} 0.0");

            for (String route : List.of("shop.mail", "shop.paused", "topic:missing", "bank")) {
                kafka.send(input, route + 1, "v", "tarry-route", route, "tarry-delay", "1ms");
                kafka.send(input, route + 2, "v", "tarry-route", route, "tarry-delay", "1h");
            }
            for (int i = 0; i < 60; i++) {
                kafka.send(input, "s" + i, "v", "tarry-route", "shop.slow", "tarry-delay", "1ms");
            }
            kafka.send(
                    input,
                    "late",
                    "v",
                    "tarry-route",
                    "shop.mail",
                    "tarry-fire-at",
                    "2020-01-01T00:00Z",
                    "tarry-expire-after",
                    "1s");
            kafka.send(input, "bad", "v", "tarry-route", "shop.mail", "tarry-delay", "soon");
            kafka.send(input, "bad", "v", "tarry-route", "shop.never-accepted", "tarry-delay", "soon");

            String page = awaitLines(
                    server,
                    "tarry_route_pending{route='shop.mail'} 1.0",
                    "tarry_route_deliveries_total{route='shop.mail'} 1.0",
                    "tarry_route_lateness_seconds_count{route='shop.mail'} 1\n",
                    "tarry_route_dead_letters_total{route='shop.mail'} 2.0",
                    "tarry_route_overdue{route='shop.mail'} 0.0",
                    "tarry_route_pending{route='shop.paused'} 2.0",
                    "tarry_route_paused{route='shop.paused'} 1.0",
                    "tarry_route_overdue{route='shop.paused'} 0.0",
                    "tarry_route_overdue{route='topic:missing'} 1.0",
                    "tarry_route_waits_for_rate{route='topic:missing'} 0.0",
                    "tarry_route_waits_for_rate{route='shop.slow'} 1.0",
                    "tarry_measured_routes 4.0");
            assertThat(page).doesNotContain("bank", "never-accepted");
        }
    }

    private static String awaitLines(ApiCaller server, String... lines) {
        Supplier<String> page =
                () -> new String(server.get("/metrics").raw().body(), StandardCharsets.UTF_8).replace('"', '\'');
        await().atMost(TestKafka.WAIT)
                .untilAsserted(() -> assertThat(page.get()).contains(lines));
        return page.get();
    }
}
