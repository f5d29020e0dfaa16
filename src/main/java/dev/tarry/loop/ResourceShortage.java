package dev.tarry.loop;

import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Something that the machine lacks for the moment. It says nothing about the data, and it may end by itself. Neither the
 * JDK, RocksDB nor Kafka has an exception type for these, so they are told by their messages.
 */
public enum ResourceShortage {
    DISK("free some space under data.dir", "No space left on device", "Disk quota exceeded", "File too large"),
    DESCRIPTORS("raise the limit on open files (ulimit -n)", "Too many open files"),
    NAMES("check DNS and kafka.bootstrap.servers", "No resolvable bootstrap urls");

    private final String remedy;

    @SuppressWarnings("ImmutableEnumChecker") // List.of makes it immutable.
    private final List<String> messages;

    ResourceShortage(String remedy, String... messages) {
        this.remedy = remedy;
        this.messages = List.of(messages);
    }

    /** The shortage that caused this error, or null. */
    public static @Nullable ResourceShortage causing(Throwable error) {
        return Causes.of(error)
                .map(cause -> String.valueOf(cause.getMessage()))
                .flatMap(text -> Arrays.stream(values())
                        .filter(each -> each.messages.stream().anyMatch(text::contains)))
                .findFirst()
                .orElse(null);
    }

    /** The error's innermost message, followed by the remedy if a shortage caused it. */
    public static String explain(Throwable error) {
        ResourceShortage shortage = causing(error);
        return Causes.rootMessage(error) + (shortage == null ? "" : "; " + shortage.remedy);
    }
}
