package dev.tarry.access;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads certificates and keys as OpenSSL, certbot and cert-manager write them. One file may hold both. */
final class PemFile {
    private static final Pattern BLOCK = Pattern.compile("-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END ", Pattern.DOTALL);
    private static final int DER_SEQUENCE = 0x30;
    private static final int DER_OCTETS = 0x04;
    private static final byte[] DER_ZERO = {2, 1, 0};

    private record Block(String label, String body) {
        byte[] der() {
            return Base64.getMimeDecoder().decode(body);
        }
    }

    private final CredentialFile file;
    private final byte[] content;

    PemFile(CredentialFile file) {
        this.file = file;
        this.content = file.read();
    }

    boolean hasSameContentAs(PemFile other) {
        return Arrays.equals(content, other.content);
    }

    /** At least one, in the file's order. */
    List<X509Certificate> certificates() {
        List<X509Certificate> chain = new ArrayList<>();
        try {
            for (Block block : blocks("CERTIFICATE")) {
                chain.add((X509Certificate) CertificateFactory.getInstance("X.509")
                        .generateCertificate(new ByteArrayInputStream(block.der())));
            }
        } catch (CertificateException | IllegalArgumentException e) {
            throw file.fault("holds a damaged certificate: " + e.getMessage());
        }
        return List.copyOf(chain);
    }

    /** The first private key, which must be the other half of {@code certified}. */
    PrivateKey key(PublicKey certified) {
        Block block = blocks("PRIVATE KEY").get(0);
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

    private List<Block> blocks(String kind) {
        List<Block> blocks = new ArrayList<>();
        Matcher matcher = BLOCK.matcher(new String(content, StandardCharsets.ISO_8859_1));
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
