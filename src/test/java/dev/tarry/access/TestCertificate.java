package dev.tarry.access;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** A self-signed certificate for {@code localhost}, made by the JDK's keytool once for each algorithm. */
public record TestCertificate(Path certFile, Path keyFile, byte[] pkcs8, SSLContext trusting) {
    private static final Map<String, TestCertificate> MADE = new HashMap<>();
    private static final String PASSWORD = "for-tests";

    /** @param algorithm RSA or EC */
    public static synchronized TestCertificate of(String algorithm) {
        return MADE.computeIfAbsent(algorithm, key -> {
            try {
                return make(key);
            } catch (IOException | GeneralSecurityException e) {
                throw new IllegalStateException(e);
            }
        });
    }

    /** For a test's own server. */
    public static SSLContext serving(Path certFile, Path keyFile) throws GeneralSecurityException, IOException {
        List<X509Certificate> chain = new PemFile(new CredentialFile("certificate", certFile)).certificates();
        KeyStore keys = KeyStore.getInstance("PKCS12");
        keys.load(null, null);
        keys.setKeyEntry(
                "server",
                new PemFile(new CredentialFile("key", keyFile)).key(chain.get(0).getPublicKey()),
                new char[0],
                chain.toArray(X509Certificate[]::new));
        KeyManagerFactory managers = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        managers.init(keys, new char[0]);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(managers.getKeyManagers(), null, null);
        return context;
    }

    static String pem(String label, byte[] der) {
        return "-----BEGIN %s-----\n%s\n-----END %s-----\n"
                .formatted(label, Base64.getMimeEncoder().encodeToString(der), label);
    }

    private static TestCertificate make(String algorithm) throws IOException, GeneralSecurityException {
        Path folder = Scratch.folder("tls");
        ProcessBuilder keytool = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "keytool").toString());
        keytool.command()
                .addAll(List.of(("-genkeypair -alias server -dname CN=localhost -ext san=dns:localhost"
                                + " -keystore store -storepass " + PASSWORD + " -keyalg " + algorithm)
                        .split(" ")));
        assertThat(keytool.directory(folder.toFile()).start().onExit().join().exitValue())
                .isZero();
        KeyStore store = KeyStore.getInstance(folder.resolve("store").toFile(), PASSWORD.toCharArray());
        byte[] pkcs8 = store.getKey("server", PASSWORD.toCharArray()).getEncoded();
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init(store);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        return new TestCertificate(
                Files.writeString(
                        folder.resolve("cert.pem"),
                        pem("CERTIFICATE", store.getCertificate("server").getEncoded())),
                Files.writeString(folder.resolve("key.pem"), pem("PRIVATE KEY", pkcs8)),
                pkcs8,
                context);
    }
}
