package dev.tarry.error;

/** A request that Tarry will not carry out. The message gives the cause and the remedy, for the sender to read. */
public final class Refusal extends RuntimeException {
    private static final long serialVersionUID = 1;
    private static final int MAX_QUOTED_CHARS = 120;

    private final ErrorCode code;
    private final String message;

    public Refusal(ErrorCode code, String message) {
        // Bad input can come in floods, and a stack trace would tell its sender nothing.
        super(message, null, false, false);
        this.code = code;
        this.message = message;
    }

    public static Refusal malformed(String message) {
        return new Refusal(ErrorCode.MALFORMED, message);
    }

    public static Refusal badTime(String message) {
        return new Refusal(ErrorCode.BAD_TIME, message);
    }

    public static Refusal tooLarge(String message) {
        return new Refusal(ErrorCode.TOO_LARGE, message);
    }

    public static Refusal unavailable(String message) {
        return new Refusal(ErrorCode.UNAVAILABLE, message);
    }

    public static Refusal forbidden(String message) {
        return new Refusal(ErrorCode.FORBIDDEN, message);
    }

    public ErrorCode code() {
        return code;
    }

    @Override
    public String getMessage() {
        return message;
    }

    /** A user's text, made safe for a message or a log line: quoted, shortened and on one line. */
    public static String quote(Object value) {
        String text = value.toString();
        StringBuilder quoted = new StringBuilder("\"");
        text.codePoints().limit(MAX_QUOTED_CHARS).forEach(c -> {
            if (Character.isISOControl(c) || c == 0x2028 || c == 0x2029) {
                quoted.append(String.format("\\u%04x", c));
            } else {
                quoted.appendCodePoint(c);
            }
        });
        return quoted.append(text.codePointCount(0, text.length()) > MAX_QUOTED_CHARS ? "...\"" : "\"")
                .toString();
    }
}
