package dev.tarry.bridge.tcp;

import dev.tarry.access.TokenGrant;
import dev.tarry.access.Tokens;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The token that one connection has kept, and the tokens by which it receives its routes. */
final class ConnectionAuth {
    private static final int MAX_WRONG_TOKENS = 3;

    private final Tokens tokens;
    private final Consumer<String> onToken;
    private final Map<Route, String> receiving = new HashMap<>();
    private @Nullable String token;
    private @Nullable TokenGrant grant;
    private int wrongTokens;

    /** @param onToken is given each valid token that the connection presents */
    ConnectionAuth(Tokens tokens, Consumer<String> onToken) {
        this.tokens = tokens;
        this.onToken = onToken;
    }

    /** Keeps a valid token. A wrong one is refused, and leaves the earlier one in force. */
    void present(@Nullable String offered) {
        if (offered == null || !tokens.required()) {
            return;
        }
        try {
            grant = tokens.authenticate(offered);
            token = offered;
            onToken.accept(offered);
        } catch (Refusal wrong) {
            wrongTokens++;
            throw wrong;
        }
    }

    boolean hasGuessedTooOften() {
        return wrongTokens >= MAX_WRONG_TOKENS;
    }

    /** Refuses a connection with no current token. */
    TokenGrant grant() {
        if (grant == null) {
            grant = tokens.authenticate(token);
        }
        return grant;
    }

    void receives(Route route) {
        if (token != null) {
            receiving.put(route, token);
        }
    }

    /** After the tokens have changed. Refuses if the connection receives a route that it no longer may. */
    void check() {
        grant = null;
        receiving.forEach((route, used) -> {
            TokenGrant current = tokens.authenticate(used);
            if (!route.isConnection()) {
                current.check(route);
            }
        });
    }
}
