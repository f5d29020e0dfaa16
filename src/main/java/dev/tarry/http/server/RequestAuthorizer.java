package dev.tarry.http.server;

import dev.tarry.access.TokenGrant;
import dev.tarry.access.Tokens;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.Endpoint.Audience;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.util.NetUtil;
import java.nio.charset.StandardCharsets;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides from a request's headers who is calling, and keeps other sites' pages out. */
public final class RequestAuthorizer {
    /** How one instance shows another the caller's token. It is percent-encoded, as HttpClient sends only ASCII. */
    public static final String RELAYED_TOKEN = "Tarry-Relayed-Token";

    private static final TokenGrant NOTHING = new TokenGrant("nobody", List.of(), false);
    private static final String BEARER = "Bearer ";

    private final Tokens tokens;
    private final boolean open;
    private final Set<String> hostnames = new HashSet<>(Set.of("localhost"));
    /** Only those of http.hostnames: any program on a user's machine can serve a page from localhost. */
    private final Set<String> originHosts = new HashSet<>();

    public RequestAuthorizer(Settings settings, Tokens tokens) {
        this.tokens = tokens;
        this.open = tokens.required()
                || settings.get(SettingKeys.HTTP_ALLOW_ANONYMOUS)
                || settings.get(SettingKeys.HTTP_BIND).getAddress().isLoopbackAddress();
        settings.get(SettingKeys.HTTP_HOSTNAMES).forEach(name -> originHosts.add(hostOf(name)));
        hostnames.addAll(originHosts);
        settings.get(SettingKeys.HTTP_ADVERTISED).ifPresent(address -> hostnames.add(hostOf(address)));
        hostnames.add(hostOf(settings.get(SettingKeys.HTTP_BIND).getHostString()));
    }

    /** Whether anything but health and metrics is served. */
    public boolean isOpen() {
        return open;
    }

    public TokenGrant admit(Audience audience, HttpHeaders headers) {
        checkSite(audience, headers);
        if (audience == Audience.PROBE) {
            return optionalGrant(headers);
        }
        if (!open) {
            throw Refusal.forbidden(
                    "http.bind is beyond loopback and no tokens are set, so only health and metrics are served;"
                            + " set auth.tokens.file, or http.allow.anonymous=true");
        }
        if (!tokens.required()) {
            checkHost(headers.get("Host"));
        }
        if (audience == Audience.PUBLIC_ASSET) {
            return NOTHING;
        }
        TokenGrant grant = tokens.authenticate(token(headers));
        audience.requirePermission(grant);
        return grant;
    }

    /** The name under which an admitted caller shares the server's memory and threads with others. */
    String client(Audience audience, TokenGrant grant, String address) {
        if (audience == Audience.PROBE || audience == Audience.PUBLIC_ASSET) {
            return ApiRequest.NO_TOKEN;
        }
        return tokens.required() ? "token " + grant.name() : "address " + address;
    }

    /** For the audit log: null unless the request has a valid token. */
    @Nullable
    String tokenName(HttpHeaders headers) {
        TokenGrant grant = optionalGrant(headers);
        return grant.equals(NOTHING) ? null : grant.name();
    }

    /** For the audit log: null where no tokens are set. */
    @Nullable
    String tokenName(TokenGrant admitted) {
        return tokens.required() ? admitted.name() : null;
    }

    static boolean hasToken(HttpHeaders headers) {
        return headers.contains("Authorization") || headers.contains(RELAYED_TOKEN);
    }

    static @Nullable String token(HttpHeaders headers) {
        String relayed = headers.get(RELAYED_TOKEN);
        if (relayed != null) {
            return PercentEncoding.decode(relayed).toString();
        }
        String value = headers.get("Authorization");
        if (value == null || !value.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
            return null;
        }
        byte[] sent = value.substring(BEARER.length()).trim().getBytes(StandardCharsets.ISO_8859_1);
        return new String(sent, StandardCharsets.UTF_8);
    }

    /** A probe is answered with any token or none. */
    private TokenGrant optionalGrant(HttpHeaders headers) {
        try {
            return tokens.required() ? tokens.authenticate(token(headers)) : NOTHING;
        } catch (Refusal wrongToken) {
            return NOTHING;
        }
    }

    /**
     * Browsers set both headers, and a page cannot. Sec-Fetch-Site also holds behind a proxy that rewrites Host, but is
     * sent only over HTTPS and to localhost.
     */
    private void checkSite(Audience audience, HttpHeaders headers) {
        // A link from a runbook or a dashboard may open the console. The page that links sees nothing of it.
        if ("navigate".equals(headers.get("Sec-Fetch-Mode"))
                && (audience == Audience.PUBLIC_ASSET || audience == Audience.PROBE)) {
            return;
        }
        String site = headers.get("Sec-Fetch-Site");
        if (site != null && !site.equals("none")) {
            if (!site.equals("same-origin")) {
                throw Refusal.forbidden("a page on another site may not use this API; use the console at /");
            }
            return;
        }
        String origin = headers.get("Origin");
        // The console's scripts hold no data, and must load in order to show the refusal below.
        if (origin == null || audience == Audience.PUBLIC_ASSET) {
            return;
        }
        String authority = origin.replaceFirst("^https?://", "");
        if (!authority.equalsIgnoreCase(headers.get("Host")) && !originHosts.contains(hostOf(authority))) {
            throw Refusal.forbidden(
                    "a page from " + Refusal.quote(origin) + " may not use this API. If that is a proxy in"
                            + " front of the console, add " + Refusal.quote(hostOf(authority))
                            + " to http.hostnames, or have the proxy pass the Host header on");
        }
    }

    /** A site that points its own name at this address is same-origin to the browser, but still sends that name. */
    private void checkHost(@Nullable String header) {
        if (header == null) {
            return;
        }
        String host = hostOf(header);
        if (!hostnames.contains(host) && !NetUtil.isValidIpV4Address(host) && !NetUtil.isValidIpV6Address(host)) {
            throw Refusal.forbidden("this API has no tokens, so it does not answer to the name " + Refusal.quote(host)
                    + "; add that to http.hostnames, or set auth.tokens.file");
        }
    }

    private static String hostOf(String hostAndPort) {
        return hostAndPort.replaceFirst(":\\d*$", "").toLowerCase(Locale.ROOT);
    }
}
