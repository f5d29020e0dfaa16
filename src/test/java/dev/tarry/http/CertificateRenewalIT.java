package dev.tarry.http;

import static dev.tarry.http.EnginePair.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.access.CommandLineTls;
import dev.tarry.bridge.Bridge;
import dev.tarry.config.Settings;
import dev.tarry.engine.Health;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.http.ApiCaller.Reply;
import dev.tarry.http.TestAuthority.Issued;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.security.cert.Certificate;
import java.time.Duration;
import java.util.List;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;

class CertificateRenewalIT {
    private final TestAuthority authority = new TestAuthority();

    @Test
    void enginesWithAnOldAndARenewedCertificateForOneNameAnswerEachOthersQueries() throws Exception {
        try (EnginePair pair =
                new EnginePair(authority.issueWithChain(2, "localhost"), authority.issueWithChain(30, "localhost"))) {
            for (EngineWithApi asked : List.of(pair.first, pair.second)) {
                Reply reply = asked.get("/v1/schedules", ADMIN);
                assertThat(ApiCaller.ids(reply.json().path("schedules")))
                        .as("%s", reply.json())
                        .isEqualTo(EnginePair.IDS);
            }
        }
    }

    @Test
    void bothPortsServeARenewedCertificateWithoutARestartAndOpenConnectionsGoOn() throws Exception {
        Issued files = authority.issue(2, "localhost");
        Issued renewed = authority.issue(30, "localhost");
        Certificate old = files.certificate();
        SSLContext client = CommandLineTls.only(authority.root.certFile());
        Settings settings = TestKafka.shared().settings(files.settings());
        PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
        try (WebServer web = WebServer.forBridge(settings, meters, () -> new Health(true, true, "ready"));
                Bridge bridge = Bridge.start(settings, meters);
                RawHttp http =
                        new RawHttp(client.getSocketFactory(), web.address().getPort())) {
            List<Integer> ports =
                    List.of(web.address().getPort(), bridge.address().getPort());
            Socket open = http.send("GET /health/live HTTP/1.1\r\n");

            // A certificate whose key has not been written yet changes nothing.
            Files.write(files.certFile(), Files.readAllBytes(renewed.certFile()));
            await().during(Duration.ofMillis(700))
                    .until(() -> served(client, ports), certificates -> certificates.equals(List.of(old, old)));

            files.replaceWith(renewed);
            List<Certificate> expected = List.of(renewed.certificate(), renewed.certificate());
            await().until(() -> served(client, ports), expected::equals);
            assertThat(meters.scrape())
                    .contains("\ntarry_tls_certificate_expiry_timestamp_seconds "
                            + (double) renewed.certificate()
                                    .getNotAfter()
                                    .toInstant()
                                    .getEpochSecond());
            open.getOutputStream().write("\r\n".getBytes(StandardCharsets.US_ASCII));
            assertThat(RawHttp.status(open)).isEqualTo("200");
        }
    }

    private static List<Certificate> served(SSLContext client, List<Integer> ports) throws IOException {
        return List.of(served(client, ports.get(0)), served(client, ports.get(1)));
    }

    private static Certificate served(SSLContext client, int port) throws IOException {
        try (SSLSocket socket = (SSLSocket) client.getSocketFactory().createSocket("127.0.0.1", port)) {
            socket.startHandshake();
            return socket.getSession().getPeerCertificates()[0];
        }
    }
}
