package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Programs;
import dev.tarry.fixtures.Scratch;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** A private certificate authority, run by OpenSSL. Each certificate has a new key. */
public final class TestAuthority {
    public final Issued root = request(List.of("-subj", "/CN=authority", "-days", "90"));

    public record Issued(Path certFile, Path keyFile) {
        Map<String, String> settings() {
            return Map.of("tls.cert.file", certFile.toString(), "tls.key.file", keyFile.toString());
        }

        X509Certificate certificate() throws IOException, CertificateException {
            try (InputStream in = Files.newInputStream(certFile)) {
                return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(in);
            }
        }

        /** Overwrites the two files, as a renewal does. */
        public void replaceWith(Issued renewed) throws IOException {
            Files.write(certFile, Files.readAllBytes(renewed.certFile));
            Files.write(keyFile, Files.readAllBytes(renewed.keyFile));
        }
    }

    public static Issued selfSigned(String... names) {
        return request(leaf(2, names));
    }

    /** A file with the certificate alone, as cert-manager writes for a private authority. */
    public Issued issue(int days, String... names) {
        List<String> arguments = new ArrayList<>(leaf(days, names));
        arguments.addAll(List.of("-CA", root.certFile.toString(), "-CAkey", root.keyFile.toString()));
        arguments.addAll(List.of("-addext", "basicConstraints=CA:FALSE"));
        return request(arguments);
    }

    /** A file with the authority's certificate after its own. */
    Issued issueWithChain(int days, String... names) throws IOException {
        Issued issued = issue(days, names);
        Files.write(issued.certFile, Files.readAllBytes(root.certFile), StandardOpenOption.APPEND);
        return issued;
    }

    private static List<String> leaf(int days, String... names) {
        String alternatives = Arrays.stream(names).map(name -> "DNS:" + name).collect(Collectors.joining(","));
        return List.of("-subj", "/CN=tarry", "-days", "" + days, "-addext", "subjectAltName=" + alternatives);
    }

    private static Issued request(List<String> arguments) {
        Path folder = Scratch.folder("certificate");
        List<String> command = new ArrayList<>(List.of(Programs.find("openssl").toString()));
        command.addAll(
                List.of("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
                        .split(" ")));
        command.addAll(arguments);
        ChildProcess openssl =
                ChildProcess.start(new ProcessBuilder(command).directory(folder.toFile()), folder.resolve("log"));
        assertThat(openssl.awaitExit()).as(openssl::errors).isZero();
        return new Issued(folder.resolve("cert.pem"), folder.resolve("key.pem"));
    }
}
