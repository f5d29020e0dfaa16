package dev.tarry.client;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.format.CommandJson;
import dev.tarry.schedule.ByteString;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.jspecify.annotations.Nullable;

/** A schedule that has fired, as a {@link DeliveryHandler} gets it. */
public final class TarryDelivery {
    private final String route;
    private final byte[] id;
    private final byte[] key;
    private final byte @Nullable [] payload;
    private final Headers headers = new RecordHeaders();
    private final Instant dueAt;
    private final long occurrence;
    private final int attempt;

    /** Ignores fields that it does not know, so that a later server may add some. */
    TarryDelivery(JsonNode line, int maxUnpackedBytes) {
        route = line.path("route_key").asText();
        byte[] givenId = bytes(line, "id");
        id = givenId == null ? new byte[0] : givenId;
        byte[] givenKey = bytes(line, "key");
        key = givenKey == null ? id : givenKey;
        byte[] compressed = bytes(line, "payload");
        payload = compressed == null
                ? null
                : Compression.named(line.path("compression").asText("none")).decompress(compressed, maxUnpackedBytes);
        line.path("headers").forEach(header -> headers.add(header.path("name").asText(), bytes(header, "value")));
        dueAt = Instant.ofEpochMilli(line.path("fire_at").asLong());
        occurrence = line.path("occurrence").asLong();
        attempt = line.path("attempt").asInt(1);
    }

    public String route() {
        return route;
    }

    /** As UTF-8. With {@link #route} and {@link #dueAt} it tells a repeat of a delivery from a new one. */
    public String id() {
        return new String(id, StandardCharsets.UTF_8);
    }

    /** The schedule's key, or else the bytes of its id. */
    public byte[] key() {
        return key;
    }

    /** Decompressed. Null only if a null was scheduled. */
    public byte @Nullable [] payload() {
        return payload;
    }

    /** The payload as UTF-8, and empty for a null. */
    public String text() {
        return payload == null ? "" : new String(payload, StandardCharsets.UTF_8);
    }

    /** The sender's own, in order. */
    public Headers headers() {
        return headers;
    }

    /** The same in every attempt. */
    public Instant dueAt() {
        return dueAt;
    }

    /** From 1 in a repetition, and otherwise 0. */
    public long occurrence() {
        return occurrence;
    }

    /** From 1. A delivery that comes again because a bridge stopped keeps its number. */
    public int attempt() {
        return attempt;
    }

    private static byte @Nullable [] bytes(JsonNode object, String name) {
        return ByteString.unwrap(CommandJson.readBytes(object, name));
    }
}
