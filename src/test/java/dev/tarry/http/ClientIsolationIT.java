package dev.tarry.http;

import static dev.tarry.http.EnginePair.ADMIN;
import static dev.tarry.http.EnginePair.SHOP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller.Reply;
import java.io.IOException;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** One client can neither hold up another nor learn the names of its routes. */
class ClientIsolationIT {
    private static final int MAX_BODY = 8 << 20;
    private static EngineWithApi tarry;

    @BeforeAll
    static void start() throws IOException {
        String tokens = EnginePair.tokensFile().toString();
        tarry = new EngineWithApi(TestKafka.shared().settings(Map.of("partitions", "1", "auth.tokens.file", tokens)));
    }

    @AfterAll
    static void stop() throws Exception {
        tarry.close();
    }

    @Test
    void unfinishedBodiesWithoutATokenDoNotHoldUpWrites() throws IOException {
        try (RawHttp raw = new RawHttp(tarry.web.address().getPort())) {
            stallUploads(raw, "GET /health/live HTTP/1.1\r\n");
            for (int n = 0; n < 10; n++) {
                assertThat(write("shop.writes", 100_000, SHOP).status()).isEqualTo(202);
            }
        }
    }

    @Test
    void oneTokensUnfinishedBodiesHoldUpNeitherAnothersWritesNorItsOwnSmallOnes() throws IOException {
        try (RawHttp raw = new RawHttp(tarry.web.address().getPort())) {
            stallUploads(raw, "POST /v1/schedules HTTP/1.1\r\nAuthorization: Bearer shop-secret\r\n");
            for (int n = 0; n < 10; n++) {
                assertThat(write("shop.writes", 100_000, ADMIN).status()).isEqualTo(202);
                assertThat(write("shop.writes", 7_000, SHOP).status()).isEqualTo(202);
            }
        }
    }

    @Test
    void aRouteThatCollidesWithAnothersIsRefusedWithoutThatName() {
        assertThat(write("shop_eu.orders", 1, ADMIN).status()).isEqualTo(202);
        tarry.awaitGet("/v1/routes", reply -> reply.json().toString().contains("shop_eu"), ADMIN);

        Reply refused = write("shop.eu.orders", 1, SHOP);
        assertThat(refused.code()).isEqualTo("400 bad-route");
        assertThat(refused.json().toString()).doesNotContain("shop_eu");
        for (String path : new String[] {
            "/v1/routes",
            "/v1/schedules",
            "/v1/routes/shop.eu.orders/deliveries?since=1h",
            "/internal/timeline",
            "/metrics"
        }) {
            Reply reply = tarry.get(path, SHOP);
            assertThat(reply.status()).as(path).isEqualTo(200);
            assertThat(TestKafka.text(reply.raw().body())).as(path).doesNotContain("shop_eu");
        }
    }

    private static Reply write(String route, int payloadBytes, String[] token) {
        String body = "{'route_key':'%s','delay':'1h','payload':'%s'}".formatted(route, "x".repeat(payloadBytes));
        return tarry.call("POST /v1/schedules", body, token);
    }

    /** Four of the largest bodies, each one byte short. */
    private static void stallUploads(RawHttp raw, String head) throws IOException {
        for (int n = 0; n < 4; n++) {
            raw.send(head + "Content-Length: " + MAX_BODY + "\r\n\r\n" + " ".repeat(MAX_BODY - 1));
        }
        // Megabytes may still be in the sockets. Each round trip makes the server's one event loop read more of them.
        for (int n = 0; n < 100; n++) {
            tarry.get("/health/live");
        }
    }
}
