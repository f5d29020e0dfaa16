package dev.tarry.config;

import dev.tarry.schedule.text.Durations;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * How a setting's text becomes a value.
 *
 * @param expected what is accepted, for the manual and for error messages
 * @param parser throws {@link IllegalArgumentException} for anything else
 */
record ValueType<T>(String expected, Function<String, T> parser) {
    private static final Pattern HOST_AND_PORT = Pattern.compile("(?:\\[([0-9a-fA-F:.]+)]|([\\w.-]+)):(\\d{1,5})");

    static ValueType<Integer> count(int min, int max) {
        return new ValueType<>(
                "a whole number from " + min + " to " + max, text -> (int) within(Long.parseLong(text), min, max));
    }

    static ValueType<Long> millis(long min, long max) {
        return new ValueType<>(
                "milliseconds or a duration, from " + min + " to " + max + " ms",
                text -> within(Durations.parseMs(text), min, max));
    }

    static ValueType<Duration> duration(String min, String max) {
        return new ValueType<>(
                "a duration from " + min + " to " + max,
                text -> Duration.ofMillis(
                        within(Durations.parseMs(text), Durations.parseMs(min), Durations.parseMs(max))));
    }

    static ValueType<Boolean> flag() {
        return new ValueType<>("true or false", text -> switch (text.toLowerCase(Locale.ROOT)) {
            case "true", "yes", "on", "1" -> true;
            case "false", "no", "off", "0" -> false;
            default -> throw new IllegalArgumentException();
        });
    }

    /** One of these lower-case words, written in any case. */
    static ValueType<String> choice(String... words) {
        return new ValueType<>("one of " + String.join(", ", words), text -> {
            String word = text.toLowerCase(Locale.ROOT);
            require(Arrays.asList(words).contains(word));
            return word;
        });
    }

    static ValueType<String> matching(String expected, String regex) {
        Pattern pattern = Pattern.compile(regex);
        return new ValueType<>(expected, text -> {
            require(pattern.matcher(text).matches());
            return text;
        });
    }

    static ValueType<Path> path() {
        return new ValueType<>("a path", text -> {
            require(!text.isEmpty());
            return Path.of(text);
        });
    }

    /** An address to listen on. Port 0 asks for any free port. */
    static ValueType<InetSocketAddress> bindAddress() {
        return new ValueType<>("host:port, such as 0.0.0.0:7000 or [::1]:7000", text -> {
            Matcher parts = HOST_AND_PORT.matcher(text);
            require(parts.matches());
            String host = parts.group(1) != null ? parts.group(1) : parts.group(2);
            InetSocketAddress address = new InetSocketAddress(host, Integer.parseInt(parts.group(3)));
            require(!address.isUnresolved());
            return address;
        });
    }

    /** An address for others to call. It need not resolve here, or yet. */
    static ValueType<String> remoteAddress() {
        return new ValueType<>("host:port", text -> {
            Matcher parts = HOST_AND_PORT.matcher(text);
            require(parts.matches());
            within(Integer.parseInt(parts.group(3)), 1, 65535);
            return text;
        });
    }

    /** Empty text leaves the setting unset. */
    ValueType<Optional<T>> optional() {
        return new ValueType<>(expected, text -> text.isEmpty() ? Optional.empty() : Optional.of(parser.apply(text)));
    }

    /** Empty text, or this word, stands for no value. */
    ValueType<Optional<T>> orOff(String word) {
        return new ValueType<>(
                expected + ", or " + word,
                text -> text.isEmpty() || text.equalsIgnoreCase(word)
                        ? Optional.empty()
                        : Optional.of(parser.apply(text)));
    }

    ValueType<List<T>> list() {
        return new ValueType<>(
                expected + ", separated by commas",
                text -> Arrays.stream(text.split(","))
                        .map(String::strip)
                        .filter(item -> !item.isEmpty())
                        .map(parser)
                        .distinct()
                        .toList());
    }

    /** Empty text stands for {@code fallback}. */
    ValueType<T> whenEmpty(String fallback) {
        return new ValueType<>(expected, text -> parser.apply(text.isEmpty() ? fallback : text));
    }

    private static long within(long value, long min, long max) {
        require(value >= min && value <= max);
        return value;
    }

    private static void require(boolean accepted) {
        if (!accepted) {
            throw new IllegalArgumentException();
        }
    }
}
