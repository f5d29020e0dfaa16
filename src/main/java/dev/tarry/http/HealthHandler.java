package dev.tarry.http;

import dev.tarry.engine.Health;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Answers the health probes. They need no token, while a failure's text may name any route or topic. */
final class HealthHandler {
    /** Words up to the first colon, quote, or name with a dot, dash or underscore in it. */
    private static final Pattern PLAIN_WORDS =
            Pattern.compile("(?:[A-Za-z0-9]++[,;]?+(?: ++|$|(?=[:.](?: |$)))){0,50}+");

    private final Supplier<Health> health;
    private final boolean hasTokens;

    HealthHandler(Supplier<Health> health, boolean hasTokens) {
        this.health = health;
        this.hasTokens = hasTokens;
    }

    ApiResponse live(ApiRequest request) {
        return probe(request, Health::live);
    }

    ApiResponse ready(ApiRequest request) {
        return probe(request, Health::ready);
    }

    private ApiResponse probe(ApiRequest request, Predicate<Health> passes) {
        Health now = health.get();
        boolean up = passes.test(now);
        String detail = hasTokens && !request.grant().admin() ? withoutNames(now.detail()) : now.detail();
        return ApiResponse.json(
                up ? 200 : 503,
                ApiJson.object().put("status", up ? "up" : "down").put("detail", detail));
    }

    private static String withoutNames(String detail) {
        Matcher words = PLAIN_WORDS.matcher(detail);
        String plain = words.lookingAt() ? words.group() : "";
        return plain.equals(detail) ? detail : (plain.strip() + " (an admin's token shows more)").strip();
    }
}
