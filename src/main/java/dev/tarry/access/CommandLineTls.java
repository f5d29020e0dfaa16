package dev.tarry.access;

import java.io.IOException;
import java.nio.file.Path;
import javax.net.ssl.SSLContext;

/** The TLS context for a client of the API whose server has a private certificate. */
public final class CommandLineTls {
    private CommandLineTls() {}

    /** Trusts what these PEM certificates signed, for the names that it was signed for. */
    public static SSLContext only(Path pemFile) throws IOException {
        try {
            PemFile authorities = new PemFile(new CredentialFile("the CA file", pemFile));
            return ServerTls.trusting(PeerCertificateCheck.signedBy(authorities.certificates()));
        } catch (AccessException e) {
            throw new IOException(e.getMessage(), e);
        }
    }
}
