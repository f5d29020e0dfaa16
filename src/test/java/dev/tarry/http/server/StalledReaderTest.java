package dev.tarry.http.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.tarry.access.Tokens;
import dev.tarry.audit.AuditLog;
import dev.tarry.config.Settings;
import dev.tarry.http.RawHttp;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class StalledReaderTest {
    @Test
    void aClientThatStopsReadingItsResponseIsDisconnected() throws IOException {
        ApiResponse large = ApiResponse.of(200, "text/plain", new byte[20 << 20]);
        Router router = new Router(
                new RequestAuthorizer(Settings.of(Map.of()), Tokens.load(Optional.empty())),
                new AuditLog(Settings.of(Map.of()), new SimpleMeterRegistry()),
                false);
        router.add(List.of(new Endpoint(
                "GET", "/", List.of(), Endpoint.Audience.USERS, HandlerExecutor.EVENT_LOOP, request -> large)));
        try (HttpServerBootstrap server = new HttpServerBootstrap(
                        new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
                        Optional.empty(),
                        router,
                        new HttpLimits(16, 8 << 20, Duration.ofMillis(200)));
                RawHttp raw = new RawHttp(server.address().getPort())) {
            Socket stalled = raw.send("GET / HTTP/1.1\r\n\r\n");
            assertThat(RawHttp.status(stalled)).isEqualTo("200");
            await().untilAsserted(() -> assertThatThrownBy(
                            () -> stalled.getOutputStream().write('\n'))
                    .isInstanceOf(SocketException.class));
        }
    }
}
