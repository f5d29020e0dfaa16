package dev.tarry.topics;

import java.util.regex.Pattern;

/** Tells the group's members that obey route controls and read format version 2 from those of release 0.1. */
public final class EngineClientIds {
    /** Ends the {@code client.id} of an engine's main consumer. Kafka shows that id to anyone who describes the group. */
    public static final String SUFFIX = "-v2";

    private static final Pattern MARKED = Pattern.compile(".*-consumer-v\\d+");

    private EngineClientIds() {}

    public static boolean isOfFirstRelease(String clientId) {
        return !MARKED.matcher(clientId).matches();
    }
}
