package dev.tarry.access;

import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;

/** This instance's certificate chain, and those that it replaced in the last day, which a peer may still be serving. */
final class CertificateHistory {
    private static final long KEPT_NANOS = Duration.ofDays(1).toNanos();
    private static final int MAX_REPLACED = 8;

    private record Replaced(List<X509Certificate> chain, long atNanos) {}

    private final Deque<Replaced> replaced = new ArrayDeque<>();
    private List<X509Certificate> current = List.of();

    synchronized void add(List<X509Certificate> chain, long nowNanos) {
        if (!current.isEmpty()) {
            replaced.addFirst(new Replaced(current, nowNanos));
        }
        if (replaced.size() > MAX_REPLACED) {
            replaced.removeLast();
        }
        current = chain;
    }

    /** Newest first. */
    synchronized List<List<X509Certificate>> chains(long nowNanos) {
        replaced.removeIf(old -> nowNanos - old.atNanos() > KEPT_NANOS);
        List<List<X509Certificate>> chains = new ArrayList<>(List.of(current));
        replaced.forEach(old -> chains.add(old.chain()));
        return chains;
    }
}
