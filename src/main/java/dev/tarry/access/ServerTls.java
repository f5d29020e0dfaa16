package dev.tarry.access;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManager;

/**
 * A server's certificate and key, from {@code tls.cert.file} and {@code tls.key.file}. When the files change, new
 * connections get the new certificate, and open ones go on. Safe for any thread.
 */
public final class ServerTls {
    private record Version(List<X509Certificate> chain, SSLContext context) {}

    private final CertificateHistory history = new CertificateHistory();
    private final ReloadedPem<Version> files;

    private ServerTls(Path certFile, Path keyFile) {
        files = new ReloadedPem<>(
                List.of(new CredentialFile("tls.cert.file", certFile), new CredentialFile("tls.key.file", keyFile)),
                read -> {
                    Version version = version(read.get(0), read.get(1));
                    history.add(version.chain(), System.nanoTime());
                    return version;
                });
    }

    /** From {@code tls.cert.file} and {@code tls.key.file}. */
    public static Optional<ServerTls> load(Settings settings) {
        return load(settings.get(SettingKeys.TLS_CERT_FILE), settings.get(SettingKeys.TLS_KEY_FILE));
    }

    /**
     * Empty when neither file is set.
     *
     * @throws AccessException if only one is set, or they cannot be used, or do not belong together
     */
    public static Optional<ServerTls> load(Optional<Path> certFile, Optional<Path> keyFile) {
        if (certFile.isEmpty() && keyFile.isEmpty()) {
            return Optional.empty();
        }
        if (certFile.isEmpty() || keyFile.isEmpty()) {
            throw new AccessException("tls.cert.file and tls.key.file go together; set both or neither");
        }
        return Optional.of(new ServerTls(certFile.get(), keyFile.get()));
    }

    /**
     * For a new connection, with the certificate that is current. A renewal replaces the whole context, and not only its key,
     * which also drops the cached sessions through which a client could go on using the old certificate.
     */
    public SSLEngine newEngine() {
        SSLEngine engine = files.get().context().createSSLEngine();
        engine.setUseClientMode(false);
        return engine;
    }

    /**
     * For calls to other engines. {@link PeerCertificateCheck} has the rules.
     *
     * @throws AccessException if {@code caFile} cannot be used
     */
    public SSLContext peerContext(Optional<Path> caFile) {
        Optional<ReloadedPem<List<X509Certificate>>> authorities = caFile.map(path -> new ReloadedPem<>(
                List.of(new CredentialFile("tls.ca.file", path)),
                read -> read.get(0).certificates()));
        return trusting(new PeerCertificateCheck(
                () -> {
                    // A peer may have loaded a renewed file a moment before this instance would have.
                    files.reload();
                    return history.chains(System.nanoTime());
                },
                () -> authorities.map(ReloadedPem::reload).orElse(List.of())));
    }

    /** When the certificate that is being served expires. */
    public Instant expiry() {
        return files.get().chain().get(0).getNotAfter().toInstant();
    }

    private static Version version(PemFile certFile, PemFile keyFile) {
        List<X509Certificate> chain = certFile.certificates();
        PrivateKey key = keyFile.key(chain.get(0).getPublicKey());
        try {
            char[] password = new char[0];
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, password);
            store.setKeyEntry("server", key, password, chain.toArray(X509Certificate[]::new));
            KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
            keys.init(store, password);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(keys.getKeyManagers(), null, null);
            return new Version(chain, context);
        } catch (GeneralSecurityException | IOException e) {
            throw new AccessException("tls.cert.file and tls.key.file cannot be used: " + e.getMessage());
        }
    }

    static SSLContext trusting(TrustManager trust) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, new TrustManager[] {trust}, null);
            return context;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("every JVM has TLS", e);
        }
    }
}
