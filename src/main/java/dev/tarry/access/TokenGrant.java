package dev.tarry.access;

import dev.tarry.config.Glob;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import java.util.List;

/**
 * What the holder of a token may do.
 *
 * @param routes globs, in which {@code *} is any text and {@code ?} any one character
 * @param admin may use every route, and whatever belongs to no route
 */
public record TokenGrant(String name, List<String> routes, boolean admin) {
    /** What everybody has while no tokens are set. */
    static final TokenGrant EVERYTHING = new TokenGrant("anyone", List.of("*"), true);

    public boolean allows(Route route) {
        return admin || routes.stream().anyMatch(glob -> Glob.matches(glob, route.key()));
    }

    /** Refuses a route outside this grant with {@code forbidden}. */
    public void check(Route route) {
        if (!allows(route)) {
            throw Refusal.forbidden("the token " + Refusal.quote(name) + " may not use the route "
                    + Refusal.quote(route) + "; use another token, or add the route to this one in auth.tokens.file");
        }
    }

    /** Refuses with {@code forbidden} unless this is an admin's grant. */
    public void checkAdmin() {
        if (!admin) {
            throw Refusal.forbidden(
                    "the token " + Refusal.quote(name) + " is not an admin's; use one with \"admin\": true");
        }
    }
}
