package dev.tarry.bridge.tcp;

import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.access.Tokens;
import dev.tarry.audit.AuditLog;
import dev.tarry.error.ErrorCode;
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
    private final AuditLog auditLog;
    private final String address;
    private final Consumer<String> onToken;
    private final Map<Route, String> receiving = new HashMap<>();
    private @Nullable String token;
    private @Nullable TokenGrant grant;
    private int wrongTokens;

    /** @param onToken is given each valid token that the connection presents */
    ConnectionAuth(Tokens tokens, AuditLog auditLog, String address, Consumer<String> onToken) {
        this.auditLog = auditLog;
        this.address = address;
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

    /** The connection under its current token. */
    AuditLog.Caller audit() {
        return auditLog.caller(grant == null || !tokens.required() ? null : grant.name(), "tcp", address, null);
    }

    /** A request with no token at all is not logged. */
    void auditIfDenied(String kind, Refusal refusal) {
        if (refusal.code() != ErrorCode.UNAUTHORIZED) {
            audit().logIfDenied(kind, refusal);
        } else if (token != null || wrongTokens > 0) {
            auditLog.caller(null, "tcp", address, null).logIfDenied(kind, refusal);
        }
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
            TokenGrant current = null;
            try {
                current = tokens.authenticate(used);
                if (!route.isConnection()) {
                    current.require(Permission.RECEIVE);
                    current.check(route);
                }
            } catch (Refusal refusal) {
                auditLog.caller(current == null ? null : current.name(), "tcp", address, null)
                        .logIfDenied("register", refusal);
                throw refusal;
            }
        });
    }
}
