package dev.tarry.adapter;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Route;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** Another scheduler's records. In all of them the key is the identity, and a null value is a tombstone. */
interface ForeignFormat {

    /** What a record asks for. The time is in epoch milliseconds, and at least 1. */
    record Request(Route route, long atMs, Message message) {
        static Request of(String topic, long atMs, ByteString key, @Nullable ByteString value, List<Header> headers) {
            return new Request(
                    Route.toTopic(topic),
                    Math.max(1, atMs),
                    new Message(key, value, headers, PayloadCompression.NONE, null));
        }
    }

    /** The prefix of this format's ids. */
    String name();

    /** Reads a record that has a key and a value. Throws only a {@code Refusal}. */
    Request read(ConsumerRecord<byte[], byte[]> record);

    /** Whether the record ends whatever is pending under its key. */
    default boolean endsPending(ConsumerRecord<byte[], byte[]> record) {
        return true;
    }

    /** The key of the schedule whose delivery the scheduler reports with this tombstone, or null if it reports none. */
    byte @Nullable [] deliveredKey(ConsumerRecord<byte[], byte[]> tombstone);

    /** Whether the scheduler delivers this schedule without writing a tombstone for it. */
    default boolean leavesNoTombstone(ConsumerRecord<byte[], byte[]> schedule) {
        return false;
    }

    /**
     * The key after this format's name, or null if there is no key. A cancel here names no route, so a bare key would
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
