package dev.tarry.adapter;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Compression;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Another scheduler's records. In all of them the key is the identity, and a null value cancels. */
interface ForeignFormat {

    /** What a record asks for. The time is in epoch milliseconds, and at least 1. */
    record Request(Route route, long atMs, Message message) {
        static Request of(String topic, long atMs, ByteString key, @Nullable ByteString value, List<Header> headers) {
            return new Request(
                    Route.toTopic(topic), Math.max(1, atMs), new Message(key, value, headers, Compression.NONE, null));
        }
    }

    /** Starts this form's ids. */
    String name();

    /** Reads a record that has a key and a value. Throws only a {@code Refusal}. */
    Request read(ConsumerRecord<byte[], byte[]> record);

    /**
     * The key behind this form's name, or null if there is no key. A cancel here names no route, so a bare key would
     * cancel schedules with that id on every other route too. A key too long for an id is replaced by its digest.
     */
    default @Nullable ByteString idOf(byte @Nullable [] key) {
        if (key == null || key.length == 0) {
            return null;
        }
        ByteString prefix = ByteString.utf8(name() + ":");
        if (prefix.size() + key.length > Command.MAX_ID_BYTES) {
            return ByteString.utf8(name() + "-sha256:" + HexFormat.of().formatHex(sha256(key)));
        }
        return ByteString.wrap(ByteBuffer.allocate(prefix.size() + key.length)
                .put(prefix.array())
                .put(key)
                .array());
    }

    private static byte[] sha256(byte[] bytes) {
        try {
            return MessageDigest.getInstance("SHA-256").digest(bytes);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every Java runtime has SHA-256", e);
        }
    }
}
