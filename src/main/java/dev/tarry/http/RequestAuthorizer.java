package dev.tarry.http;

import dev.tarry.access.Grant;
import dev.tarry.access.Tokens;
import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.http.Endpoint.Audience;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Refusal;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.util.NetUtil;
import java.nio.charset.StandardCharsets;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides from a request's headers who is calling, and keeps other sites' pages out. */
final class RequestAuthorizer {
    /** How one instance shows another the caller's token. It is percent-encoded, as HttpClient sends only ASCII. */
    static final String RELAYED_TOKEN = "Tarry-Relayed-Token";

    private static final Grant NOTHING = new Grant("nobody", List.of(), false);
    private static final String BEARER = "Bearer ";

    private final Tokens tokens;
    private final boolean open;
    private final Set<String> hostnames = new HashSet<>(Set.of("localhost"));

    RequestAuthorizer(Settings settings, Tokens tokens) {
        this.tokens = tokens;
        this.open = tokens.required()
                || settings.get(Keys.HTTP_ALLOW_ANONYMOUS)
                || settings.get(Keys.HTTP_BIND).getAddress().isLoopbackAddress();
        settings.get(Keys.HTTP_HOSTNAMES).forEach(name -> hostnames.add(hostOf(name)));
        settings.get(Keys.HTTP_ADVERTISED).ifPresent(address -> hostnames.add(hostOf(address)));
        hostnames.add(hostOf(settings.get(Keys.HTTP_BIND).getHostString()));
    }

    /** Whether anything but health and metrics is served. */
    boolean isOpen() {
        return open;
    }

    Grant admit(Audience audience, HttpHeaders headers) {
        // A link from a runbook or a dashboard may open the console. The page that links sees nothing of it.
        boolean followedLink = "navigate".equals(headers.get("Sec-Fetch-Mode"))
                && (audience == Audience.PUBLIC_ASSET || audience == Audience.PROBE);
        if (!followedLink && isFromAnotherSite(headers)) {
            throw forbidden("a page on another site may not use this API; use the console at /");
        }
        if (audience == Audience.PROBE) {
            return NOTHING;
        }
        if (!open) {
            throw forbidden("http.bind is beyond loopback and no tokens are set, so only health and metrics are served;"
                    + " set auth.tokens.file, or http.allow.anonymous=true");
        }
        if (!tokens.required()) {
            checkHost(headers.get("Host"));
        }
        if (audience == Audience.PUBLIC_ASSET) {
            return NOTHING;
        }
        Grant grant = tokens.authenticate(token(headers));
        if (audience == Audience.ADMINS) {
            grant.checkAdmin();
        }
        return grant;
    }

    static @Nullable String token(HttpHeaders headers) {
        String relayed = headers.get(RELAYED_TOKEN);
        if (relayed != null) {
            return Percent.decode(relayed).toString();
        }
        String value = headers.get("Authorization");
        if (value == null || !value.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
            return null;
        }
        byte[] sent = value.substring(BEARER.length()).trim().getBytes(StandardCharsets.ISO_8859_1);
        return new String(sent, StandardCharsets.UTF_8);
    }

    /** Browsers set both headers, and a page cannot. The first also holds behind a proxy that rewrites Host. */
    private static boolean isFromAnotherSite(HttpHeaders headers) {
        String site = headers.get("Sec-Fetch-Site");
        if (site != null && !site.equals("none")) {
            return !site.equals("same-origin");
        }
        String origin = headers.get("Origin");
        return origin != null && !origin.replaceFirst("^https?://", "").equalsIgnoreCase(headers.get("Host"));
    }

    /** A site that points its own name at this address is same-origin to the browser, but still sends that name. */
    private void checkHost(@Nullable String header) {
        if (header == null) {
            return;
        }
        String host = hostOf(header);
        if (!hostnames.contains(host) && !NetUtil.isValidIpV4Address(host) && !NetUtil.isValidIpV6Address(host)) {
            throw forbidden("this API has no tokens, so it does not answer to the name " + Refusal.quote(host)
                    + "; add that to http.hostnames, or set auth.tokens.file");
        }
    }

    private static String hostOf(String hostAndPort) {
        return hostAndPort.replaceFirst(":\\d*$", "").toLowerCase(Locale.ROOT);
    }

    private static Refusal forbidden(String message) {
        return new Refusal(ErrorCode.FORBIDDEN, message);
    }
}
