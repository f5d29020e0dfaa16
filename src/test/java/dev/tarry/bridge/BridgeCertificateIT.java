package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;

import dev.tarry.access.TestCertificate;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;

class BridgeCertificateIT {

    @Test
    void aRenewedCertificateServesNewConnectionsWhileOpenOnesGoOn() throws IOException {
        TestCertificate old = TestCertificate.of("EC");
        TestCertificate renewed = TestCertificate.of("RSA");
        Path folder = Scratch.folder("tls");
        Path cert = Files.copy(old.certFile(), folder.resolve("cert.pem"));
        Path key = Files.copy(old.keyFile(), folder.resolve("key.pem"));
        try (BridgeFixture fixture = new BridgeFixture(Map.of())) {
            int port = fixture.bridge(Map.of("tls.cert.file", cert.toString(), "tls.key.file", key.toString()))
                    .port();
            try (LineClient open = connect(old, port)) {
                open.sync();

                Files.copy(renewed.certFile(), cert, REPLACE_EXISTING);
                Files.copy(renewed.keyFile(), key, REPLACE_EXISTING);

                await().pollInterval(Duration.ofMillis(100)).ignoreExceptions().until(() -> {
                    try (LineClient fresh = connect(renewed, port)) {
                        return fresh.sync() == 0;
                    }
                });
                open.sync();
            }
        }
    }

    private static LineClient connect(TestCertificate trusted, int port) throws IOException {
        return new LineClient(trusted.trusting().getSocketFactory().createSocket("127.0.0.1", port));
    }
}
