package dev.tarry.loop;

import java.util.Objects;
import java.util.stream.Stream;

/** Reads an exception's chain of causes. */
public final class Causes {
    private static final int MAX_DEPTH = 20;

    private Causes() {}

    /** The exception itself, and then its causes. */
    public static Stream<Throwable> of(Throwable error) {
        return Stream.iterate(error, Objects::nonNull, Throwable::getCause).limit(MAX_DEPTH);
    }

    public static boolean include(Throwable error, Class<? extends Throwable> type) {
        return of(error).anyMatch(type::isInstance);
    }

    public static Throwable root(Throwable error) {
        return of(error).reduce(error, (outer, inner) -> inner);
    }

    /** The innermost message, on one line and with no full stop. */
    public static String rootMessage(Throwable error) {
        Throwable root = root(error);
        String message = root.getMessage();
        return message == null || message.isBlank()
                ? root.getClass().getSimpleName()
                : message.strip().replaceAll("\\s+", " ").replaceFirst("\\.$", "");
    }
}
