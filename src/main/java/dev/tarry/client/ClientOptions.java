package dev.tarry.client;

import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** What {@link TarryClient.Builder} has gathered. */
record ClientOptions(
        String host,
        int port,
        @Nullable String token,
        @Nullable SSLContext tls,
        int heartbeatMs,
        long requestTimeoutMs,
        int handlerThreads,
        int maxInFlight,
        int maxUnpackedBytes) {

    /** Without the token. */
    @Override
    public String toString() {
        return host + ":" + port;
    }
}
