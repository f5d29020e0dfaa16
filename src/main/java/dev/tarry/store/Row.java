package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * A changelog record, and its place in its queue.
 *
 * @param bytes the value, from {@code valueStart} on
 */
record Row(byte[] key, byte[] bytes, int valueStart, DueQueue queue, QueuePosition position) {
    /** Roughly what the objects around a row take while it is in memory. */
    private static final int OVERHEAD_BYTES = 256;

    static Row of(byte[] key, byte[] value, DueQueue queue) {
        return new Row(key, value, 0, queue, StoreEntryCodec.positionIn(value, 0));
    }

    /** Reads what {@link #writeTo} wrote. */
    static Row ofStored(byte[] bytes, DueQueue queue) {
        int valueStart = Short.BYTES + ByteBuffer.wrap(bytes).getShort();
        byte[] key = Arrays.copyOfRange(bytes, Short.BYTES, valueStart);
        return new Row(key, bytes, valueStart, queue, StoreEntryCodec.positionIn(bytes, valueStart));
    }

    byte[] storedKey() {
        return RocksKeys.row(queue.number, position);
    }

    int storedBytes() {
        return Short.BYTES + key.length + bytes.length - valueStart;
    }

    BinaryWriter writeTo(BinaryWriter out) {
        return out.oneByte(key.length >>> Byte.SIZE)
                .oneByte(key.length)
                .raw(key)
                .raw(bytes, valueStart);
    }

    Entry entry() {
        return StoreEntryCodec.read(
                key, new BinaryReader(bytes, valueStart), queue.kind().delivers() ? queue.route() : null);
    }

    int weight() {
        return key.length + bytes.length + OVERHEAD_BYTES;
    }
}
