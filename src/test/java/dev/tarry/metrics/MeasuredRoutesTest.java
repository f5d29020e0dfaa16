package dev.tarry.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.CapturedLog;
import dev.tarry.schedule.Route;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class MeasuredRoutesTest {
    @Test
    void onlyMatchingRoutesAreMeasuredAndNoConnectionsOwn() {
        MeasuredRoutes<String> routes = new MeasuredRoutes<>(List.of("shop.*", "c*"), Route::key);

        Stream.of("shop.orders", "bank", "conn-" + "0".repeat(32))
                .map(Route::new)
                .forEach(routes::getOrAdd);

        assertThat(routes.get(new Route("shop.typo"))).isNull();
        assertThat(routes.all().values()).containsExactly("shop.orders");
    }

    @Test
    void pastTheLimitARouteIsLeftOutWithOneWarning() {
        MeasuredRoutes<String> routes = new MeasuredRoutes<>(List.of("*"), Route::key);

        try (CapturedLog log = new CapturedLog("dev.tarry.metrics")) {
            IntStream.range(0, 1_500).forEach(n -> routes.getOrAdd(new Route("r" + n)));

            assertThat(routes.all()).hasSize(1_000);
            assertThat(routes.getOrAdd(new Route("r0"))).isEqualTo("r0");
            assertThat(log.lines()).singleElement().asString().contains("\"r1000\"", "metrics.routes");
        }
    }
}
