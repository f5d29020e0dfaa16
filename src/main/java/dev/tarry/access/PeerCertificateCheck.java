package dev.tarry.access;

import java.io.IOException;
import java.net.Socket;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether a server is another engine of this installation. Engines call each other by addresses, such as a
 * pod's, that are not known when a certificate is issued. So a peer is trusted if it
 *
 * <ul>
 *   <li>holds this engine's own key, or one that this engine held until recently; or
 *   <li>has a certificate from a trusted authority, for its address or for a DNS name in this engine's certificate.
 * </ul>
 *
 * The trusted authorities are the system's, those in {@code tls.ca.file}, and those in this engine's own chain.
 */
final class PeerCertificateCheck extends X509ExtendedTrustManager {
    private static final Integer DNS_NAME = 2;

    private final Supplier<List<List<X509Certificate>>> ownChains;
    private final Supplier<List<X509Certificate>> privateAuthorities;
    private final List<X509Certificate> systemAuthorities =
            List.of(trustManager(null).getAcceptedIssuers());

    PeerCertificateCheck(
            Supplier<List<List<X509Certificate>>> ownChains, Supplier<List<X509Certificate>> privateAuthorities) {
        this.ownChains = ownChains;
        this.privateAuthorities = privateAuthorities;
    }

    /** The JDK's own checks, with these authorities alone. */
    static X509ExtendedTrustManager signedBy(List<X509Certificate> authorities) {
        try {
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, null);
            for (X509Certificate authority : authorities) {
                store.setCertificateEntry("trusted-" + store.size(), authority);
            }
            return trustManager(store);
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("every JVM has PKCS12", e);
        }
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type, SSLEngine engine) throws CertificateException {
        X509Certificate peer = chain[0];
        List<X509Certificate> authorities = new ArrayList<>(systemAuthorities);
        authorities.addAll(privateAuthorities.get());
        boolean sharesName = false;
        for (List<X509Certificate> own : ownChains.get()) {
            if (Arrays.equals(
                    own.get(0).getPublicKey().getEncoded(), peer.getPublicKey().getEncoded())) {
                return;
            }
            authorities.addAll(own);
            sharesName |= !Collections.disjoint(names(own.get(0)), names(peer));
        }
        try {
            if (sharesName) {
                signedBy(authorities).checkServerTrusted(chain, type);
            } else {
                // With the engine, the JDK also checks the address that was called.
                signedBy(authorities).checkServerTrusted(chain, type, engine);
            }
        } catch (CertificateException e) {
            throw new CertificateException(
                    "its certificate is not trusted (" + e.getMessage() + "); give the engines certificates for one"
                            + " DNS name, and put the authority that signs them in tls.ca.file",
                    e);
        }
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type, Socket socket) throws CertificateException {
        throw unsupported();
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type) throws CertificateException {
        throw unsupported();
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type, SSLEngine engine) throws CertificateException {
        throw unsupported();
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type, Socket socket) throws CertificateException {
        throw unsupported();
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type) throws CertificateException {
        throw unsupported();
    }

    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }

    /** Its DNS names, or else its subject. Unrelated services often add localhost, so that counts only by itself. */
    private static Set<String> names(X509Certificate certificate) throws CertificateException {
        Set<String> names = new HashSet<>();
        Collection<List<?>> alternatives = certificate.getSubjectAlternativeNames();
        if (alternatives != null) {
            alternatives.stream()
                    .filter(name -> DNS_NAME.equals(name.get(0)))
                    .forEach(name -> names.add(String.valueOf(name.get(1)).toLowerCase(Locale.ROOT)));
        }
        if (names.size() > 1) {
            names.remove("localhost");
        }
        String subject = certificate.getSubjectX500Principal().getName();
        return names.isEmpty() && !subject.isEmpty() ? Set.of(subject) : names;
    }

    /** @param store null for the system's authorities */
    private static X509ExtendedTrustManager trustManager(@Nullable KeyStore store) {
        try {
            TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
            factory.init(store);
            return (X509ExtendedTrustManager) factory.getTrustManagers()[0];
        } catch (GeneralSecurityException e) {
            throw new AccessException("the JVM's trust store cannot be used: " + e.getMessage());
        }
    }

    private static CertificateException unsupported() {
        return new CertificateException("only servers that are called through an SSLEngine are checked here");
    }
}
