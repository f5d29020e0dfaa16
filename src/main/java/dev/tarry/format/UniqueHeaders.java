package dev.tarry.format;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Gives each occurrence of a repetition its own value of the headers that {@link #HEADER} lists. A value depends only on
 * the schedule and the due time, so an occurrence that is fired again after a failure gets the same one.
 */
public final class UniqueHeaders {
    /** It has no {@code tarry-} prefix, so every release stores it as one of the user's headers. */
    public static final String HEADER = "tarry.unique-headers";

    private UniqueHeaders() {}

    /** The user's headers for this delivery. The list itself is left out, so that a retry changes nothing again. */
    static List<Header> of(Delivery delivery) {
        List<Header> headers = delivery.message().headers();
        if (delivery.occurrence() == 0
                || headers.stream().noneMatch(header -> header.name().equals(HEADER))) {
            return headers;
        }
        Set<String> names = headers.stream()
                .filter(header -> header.name().equals(HEADER))
                .flatMap(header ->
                        Arrays.stream(text(header.value()).replace("\"", "").split(",")))
                .map(name -> name.strip().toLowerCase(Locale.ROOT))
                .collect(Collectors.toSet());
        boolean restartsTrace =
                names.contains(TraceHeaders.PARENT) && headers.stream().anyMatch(TraceHeaders::isValidParent);
        List<Header> unique = new ArrayList<>();
        for (Header header : headers) {
            // A trace's state belongs to that trace alone.
            if (!header.name().equals(HEADER)
                    && !(restartsTrace && header.name().equalsIgnoreCase(TraceHeaders.STATE))) {
                // Each name counts once, which bounds how much a record grows.
                unique.add(names.remove(header.name().toLowerCase(Locale.ROOT)) ? vary(header, delivery) : header);
            }
        }
        return unique;
    }

    private static Header vary(Header header, Delivery delivery) {
        String value = text(header.value());
        String varied = value + "-" + delivery.dueAtMs();
        if (TraceHeaders.isValidParent(header)) {
            varied = TraceHeaders.restart(
                    value, String.join(" ", varied, delivery.route().key(), text(delivery.id())));
        } else if (header.name().equalsIgnoreCase(TraceHeaders.PARENT)) {
            return header;
        }
        return new Header(header.name(), ByteString.wrap(varied.getBytes(StandardCharsets.ISO_8859_1)));
    }

    /** One character for each byte, so that any bytes survive. */
    private static String text(@Nullable ByteString bytes) {
        return bytes == null ? "" : new String(bytes.array(), StandardCharsets.ISO_8859_1);
    }
}
