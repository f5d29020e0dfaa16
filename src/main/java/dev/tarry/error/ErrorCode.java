package dev.tarry.error;

import java.util.Locale;

/** Why something was refused. Kafka, TCP and HTTP report the same codes. */
public enum ErrorCode {
    MALFORMED,
    BAD_ROUTE,
    BAD_TIME,
    TOO_LARGE,
    TOO_FAR,
    UNAUTHORIZED,
    FORBIDDEN,
    TOO_MANY_ROUTES,
    ROUTE_UNAVAILABLE,
    EXPIRED,
    TOO_MANY_ATTEMPTS,
    UNAVAILABLE,
    NOT_FOUND,
    CONFLICT;

    /** The spelling that users see, such as {@code bad-route}. */
    public String code() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
