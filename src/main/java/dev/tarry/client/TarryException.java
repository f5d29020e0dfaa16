package dev.tarry.client;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;

/** A request that was refused or got no answer. The message gives the cause and the remedy. */
public final class TarryException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final String code;

    TarryException(String code, String message) {
        super(code + ": " + message);
        this.code = code;
    }

    TarryException(ErrorCode code, String message) {
        this(code.code(), message);
    }

    TarryException(Refusal refusal) {
        this(refusal.code(), refusal.getMessage());
    }

    /** Such as {@code bad-time} or {@code forbidden}. After {@code unavailable} the request may or may not be stored. */
    public String code() {
        return code;
    }
}
