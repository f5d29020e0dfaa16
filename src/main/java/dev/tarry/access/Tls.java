package dev.tarry.access;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;

/** Makes a server's TLS context from PEM files, as OpenSSL, certbot and cert-manager write them. */
public final class Tls {
    private static final Pattern BLOCK = Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END ", Pattern.DOTALL);
    private static final int DER_SEQUENCE = 0x30;
    private static final int DER_OCTETS = 0x04;
    private static final byte[] DER_ZERO = {2, 1, 0};

    private record Block(String label, String body) {
        byte[] der() {
            return Base64.getMimeDecoder().decode(body);
        }
    }

    private Tls() {}

    /**
     * Empty when neither file is set.
     *
     * @throws AccessException if only one is set, or they cannot be used, or do not belong together
     */
    public static Optional<SSLContext> serverContext(Optional<Path> certFile, Optional<Path> keyFile) {
        if (certFile.isEmpty() && keyFile.isEmpty()) {
            return Optional.empty();
        }
        if (certFile.isEmpty() || keyFile.isEmpty()) {
            throw new AccessException("tls.cert.file and tls.key.file go together; set both or neither");
        }
        List<Certificate> chain = chain(new SettingFile("tls.cert.file", certFile.get()));
        PrivateKey key =
                key(new SettingFile("tls.key.file", keyFile.get()), chain.get(0).getPublicKey());
        try {
            char[] password = new char[0];
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, password);
            store.setKeyEntry("server", key, password, chain.toArray(Certificate[]::new));
            KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
            keys.init(store, password);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(keys.getKeyManagers(), null, null);
            return Optional.of(context);
        } catch (GeneralSecurityException | IOException e) {
            throw new AccessException("tls.cert.file and tls.key.file cannot be used: " + e.getMessage());
        }
    }

    private static List<Certificate> chain(SettingFile file) {
        List<Certificate> chain = new ArrayList<>();
        try {
            for (Block block : blocks(file, "CERTIFICATE")) {
                chain.add(CertificateFactory.getInstance("X.509")
                        .generateCertificate(new ByteArrayInputStream(block.der())));
            }
        } catch (CertificateException | IllegalArgumentException e) {
            throw file.fault("holds a damaged certificate: " + e.getMessage());
        }
        return chain;
    }

    private static PrivateKey key(SettingFile file, PublicKey certified) {
        Block block = blocks(file, "PRIVATE KEY").get(0);
        if (block.label().startsWith("ENCRYPTED") || block.body().contains("ENCRYPTED")) {
            throw file.fault("is encrypted; write it without a passphrase: openssl pkey -in OLD -out NEW");
        }
        AccessException mismatch = file.fault("is not the key of the first certificate in tls.cert.file");
        try {
            byte[] pkcs8 = block.label().equals("PRIVATE KEY") ? block.der() : pkcs8(block.der(), certified);
            PrivateKey key =
                    KeyFactory.getInstance(certified.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(pkcs8));
            if (!belongTogether(key, certified)) {
                throw mismatch;
            }
            return key;
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw mismatch;
        }
    }

    private static boolean belongTogether(PrivateKey key, PublicKey certified) throws GeneralSecurityException {
        Signature signature = Signature.getInstance(
                switch (key.getAlgorithm()) {
                    case "RSA" -> "SHA256withRSA";
                    case "EC" -> "SHA256withECDSA";
                    default -> key.getAlgorithm();
                });
        signature.initSign(key);
        signature.update(DER_ZERO);
        byte[] signed = signature.sign();
        signature.initVerify(certified);
        signature.update(DER_ZERO);
        return signature.verify(signed);
    }

    private static List<Block> blocks(SettingFile file, String kind) {
        List<Block> blocks = new ArrayList<>();
        Matcher matcher = BLOCK.matcher(new String(file.read(), StandardCharsets.ISO_8859_1));
        while (matcher.find()) {
            if (matcher.group(1).endsWith(kind)) {
                blocks.add(new Block(matcher.group(1), matcher.group(2)));
            }
        }
        if (blocks.isEmpty()) {
            throw file.fault("has no PEM block of the kind " + kind);
        }
        return blocks;
    }

    /** The JDK reads only PKCS #8, which is an "RSA" or "EC PRIVATE KEY" behind the algorithm that its public key names. */
    private static byte[] pkcs8(byte[] bareKey, PublicKey certified) {
        byte[] info = certified.getEncoded();
        int start = 2 + (info[1] < 0 ? info[1] & 0x7f : 0);
        byte[] algorithm = Arrays.copyOfRange(info, start, start + 2 + info[start + 1]);
        return der(DER_SEQUENCE, DER_ZERO, algorithm, der(DER_OCTETS, bareKey));
    }

    private static byte[] der(int tag, byte[]... parts) {
        int length = Arrays.stream(parts).mapToInt(part -> part.length).sum();
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        out.write(tag);
        if (length > 0xff) {
            out.write(0x82);
            out.write(length >> 8);
        } else if (length > 0x7f) {
            out.write(0x81);
        }
        out.write(length);
        Arrays.stream(parts).forEach(out::writeBytes);
        return out.toByteArray();
    }
}
