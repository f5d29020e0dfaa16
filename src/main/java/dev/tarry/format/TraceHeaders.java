package dev.tarry.format;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The headers of W3C Trace Context. */
public final class TraceHeaders {
    public static final String PARENT = "traceparent";
    public static final String STATE = "tracestate";

    /** Version, trace id, parent id and flags. A later version may add more. */
    private static final Pattern TRACE = Pattern.compile(
            "(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-([0-9a-f]{2})(-[!-~]{1,200})?");

    /** What W3C asks every system to pass on. */
    private static final int MAX_STATE_CHARS = 512;

    private TraceHeaders() {}

    /** Of an HTTP request. Empty unless it has one valid {@code traceparent}, as W3C requires of a receiver. */
    public static List<Header> ofRequest(List<String> parents, List<String> states) {
        if (parents.size() != 1 || !TRACE.matcher(parents.get(0)).matches()) {
            return List.of();
        }
        Header parent = new Header(PARENT, ByteString.utf8(parents.get(0)));
        String state = String.join(",", states);
        return state.isBlank() || state.length() > MAX_STATE_CHARS
                ? List.of(parent)
                : List.of(parent, new Header(STATE, ByteString.utf8(state)));
    }

    /** The message with a request's trace, unless it has one of its own. */
    public static Message addTo(Message message, List<Header> ofRequest) {
        List<Header> own = message.headers();
        return ofRequest.isEmpty()
                        || own.stream().anyMatch(header -> header.name().equalsIgnoreCase(PARENT))
                ? message
                : message.withHeaders(Stream.concat(
                                own.stream().filter(header -> !header.name().equalsIgnoreCase(STATE)),
                                ofRequest.stream())
                        .toList());
    }

    static boolean isValidParent(Header header) {
        String value = header.value() == null || !header.name().equalsIgnoreCase(PARENT)
                ? null
                : header.value().text();
        return value != null && TRACE.matcher(value).matches();
    }

    /** A new trace id and parent id, which depend on the seed alone. Only the flags are kept. */
    static String restart(String parent, String seed) {
        Matcher parts = TRACE.matcher(parent);
        return parts.matches()
                ? "00-" + hash(seed) + "-" + hash("parent " + seed).substring(0, 16) + "-" + parts.group(1)
                : parent;
    }

    private static String hash(String text) {
        return UUID.nameUUIDFromBytes(text.getBytes(StandardCharsets.UTF_8))
                .toString()
                .replace("-", "");
    }
}
