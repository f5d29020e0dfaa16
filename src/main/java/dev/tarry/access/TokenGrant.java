package dev.tarry.access;

import dev.tarry.config.Glob;
import dev.tarry.config.RoutePatterns;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What the holder of a token may do.
 *
 * @param routes globs, in which {@code *} is any text and {@code ?} any one character
 * @param admin may use every route, and whatever belongs to no route
 * @param can null for a token with no {@code can}. It has every permission, but dead letters only if it is an admin's
 */
public record TokenGrant(
        String name,
        List<String> routes,
        boolean admin,
        @Nullable Set<Permission> can) {
    /** What everybody has while no tokens are set. */
    static final TokenGrant EVERYTHING = new TokenGrant("anyone", List.of("*"), true);

    public TokenGrant(String name, List<String> routes, boolean admin) {
        this(name, routes, admin, null);
    }

    public boolean allows(Route route) {
        return admin || routes.stream().anyMatch(glob -> Glob.matches(glob, route.key()));
    }

    /** Whether it allows every route that these patterns match. */
    public boolean covers(RoutePatterns patterns) {
        return admin || patterns.isCoveredBy(routes);
    }

    /** Refuses a route outside this grant with {@code forbidden}. */
    public void check(Route route) {
        if (!allows(route)) {
            throw Refusal.forbidden("the token " + Refusal.quote(name) + " may not use the route "
                    + Refusal.quote(route) + "; use another token, or add the route to this one in auth.tokens.file");
        }
    }

    public boolean has(Permission permission) {
        return can == null || can.contains(permission);
    }

    /** Refuses with {@code forbidden} unless it has at least one of these. */
    public void require(Permission... anyOf) {
        if (can != null && Collections.disjoint(can, Arrays.asList(anyOf))) {
            throw Refusal.forbidden("the token " + Refusal.quote(name) + " lacks the permission " + anyOf[0].text()
                    + "; use another token, or add it to this one's \"can\" in auth.tokens.file");
        }
    }

    /** As {@link #require}, for listing or replaying dead letters. */
    public void requireForDeadLetters(Permission permission) {
        if (can == null && !admin) {
            throw Refusal.forbidden("the token " + Refusal.quote(name) + " is not an admin's; use one with"
                    + " \"admin\": true, or give this one a \"can\" that has " + permission.text());
        }
        require(permission);
    }
}
