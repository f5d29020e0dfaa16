package dev.tarry.http.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.access.ServerTls;
import dev.tarry.access.Tokens;
import dev.tarry.audit.AuditLog;
import dev.tarry.config.Settings;
import dev.tarry.http.TestAuthority;
import dev.tarry.http.TestAuthority.Issued;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.Endpoint;
import dev.tarry.http.server.HandlerExecutor;
import dev.tarry.http.server.HttpLimits;
import dev.tarry.http.server.HttpServerBootstrap;
import dev.tarry.http.server.RequestAuthorizer;
import dev.tarry.http.server.Router;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.Test;

/** Which peers an engine trusts when it calls them at an address that no certificate names. */
class PeerClientIT {
    private static final String NAME = "tarry.example";
    private static final byte[] ANSWER = {'7'};

    private final TestAuthority authority = new TestAuthority();
    private final Optional<Path> caFile = Optional.of(authority.root.certFile());

    @Test
    void aRenewedCertificateOfAPrivateAuthorityIsTrustedOnceThatAuthorityIsNamed() throws IOException {
        ServerTls own = load(authority.issue(2, NAME));
        Issued renewed = authority.issue(30, NAME, "added.example");
        assertThat(ask(own.peerContext(caFile), renewed, ANSWER)).isEqualTo(7);
        assertThatThrownBy(() -> ask(own.peerContext(Optional.empty()), renewed, ANSWER))
                .hasMessageContaining("tls.ca.file");
    }

    @Test
    void anotherServicesCertificateAndOneFromAnotherAuthorityAreNotTrusted() {
        SSLContext own = load(authority.issue(2, NAME, "localhost")).peerContext(caFile);
        for (Issued stranger : List.of(
                authority.issue(2, "other.example", "localhost"),
                new TestAuthority().issue(2, NAME),
                TestAuthority.selfSigned(NAME))) {
            assertThatThrownBy(() -> ask(own, stranger, ANSWER)).hasMessageContaining("not trusted");
        }
    }

    @Test
    void afterASharedSelfSignedCertificateIsRenewedPeersAreTrustedWithTheOldAndTheNew() throws IOException {
        Issued old = TestAuthority.selfSigned(NAME);
        Issued renewed = TestAuthority.selfSigned(NAME);
        Issued files = TestAuthority.selfSigned(NAME);
        files.replaceWith(old);
        SSLContext own = load(files).peerContext(Optional.empty());
        files.replaceWith(renewed);
        assertThat(ask(own, renewed, ANSWER)).isEqualTo(7);
        assertThat(ask(own, old, ANSWER)).isEqualTo(7);
    }

    @Test
    void aResponseLargerThanAnyPageIsRefusedUnread() {
        Issued shared = authority.issue(2, NAME);
        assertThatThrownBy(() -> ask(load(shared).peerContext(caFile), shared, new byte[17 << 20]))
                .hasMessageContaining("is over 16777216 bytes");
    }

    private static ServerTls load(Issued files) {
        return ServerTls.load(Optional.of(files.certFile()), Optional.of(files.keyFile()))
                .orElseThrow();
    }

    private static int ask(SSLContext own, Issued ofPeer, byte[] answer) throws IOException {
        try (Tokens none = Tokens.load(Optional.empty())) {
            Router router = new Router(
                    new RequestAuthorizer(Settings.of(Map.of()), none),
                    new AuditLog(Settings.of(Map.of()), new SimpleMeterRegistry()),
                    false);
            router.add(List.of(new Endpoint(
                    "POST",
                    PeerClient.PATH,
                    List.of(),
                    Endpoint.Audience.USERS,
                    HandlerExecutor.EVENT_LOOP,
                    request -> ApiResponse.json(200, answer))));
            try (HttpServerBootstrap peer = new HttpServerBootstrap(
                    new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
                    Optional.of(load(ofPeer)),
                    router,
                    HttpLimits.forBridge())) {
                return new PeerClient(Optional.of(own), 1_000_000)
                        .send("127.0.0.1:" + peer.address().getPort(), ApiJson.object(), null)
                        .await()
                        .asInt();
            }
        }
    }
}
