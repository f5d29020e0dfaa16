package dev.tarry.schedule;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What is delivered.
 *
 * @param key null when the id is the key
 * @param payload null delivers a null value
 * @param headers the user's own: none starts with {@code tarry-}
 * @param partition null for the key's murmur2 partition
 */
public record Message(
        @Nullable ByteString key,
        @Nullable ByteString payload,
        List<Header> headers,
        PayloadCompression compression,
        @Nullable Integer partition) {

    public static Message of(@Nullable ByteString payload) {
        return new Message(null, payload, List.of(), PayloadCompression.NONE, null);
    }

    public Message withHeaders(List<Header> others) {
        return new Message(key, payload, others, compression, partition);
    }

    public Message withKey(@Nullable ByteString newKey) {
        return new Message(newKey, payload, headers, compression, partition);
    }
}
