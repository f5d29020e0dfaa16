package dev.tarry.store;

import dev.tarry.format.BinaryReader;
import dev.tarry.format.BinaryWriter;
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

    static EntryKind kindOf(byte[] value) {
        return new BinaryReader(value)
                .version(StoreEntryCodec.VERSION, StoreEntryCodec.WHAT)
                .choice(StoreEntryCodec.KINDS);
    }

    static Row of(byte[] key, byte[] value, DueQueue queue) {
        return new Row(key, value, 0, queue, positionIn(value, 0));
    }

    /** Reads what {@link #writeTo} wrote. */
    static Row ofStored(byte[] bytes, DueQueue queue) {
        int valueStart = Short.BYTES + ByteBuffer.wrap(bytes).getShort();
        byte[] key = Arrays.copyOfRange(bytes, Short.BYTES, valueStart);
        return new Row(key, bytes, valueStart, queue, positionIn(bytes, valueStart));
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

    /** It follows the version and the kind. */
    private static QueuePosition positionIn(byte[] bytes, int valueStart) {
        BinaryReader in = new BinaryReader(bytes, valueStart + 2);
        return new QueuePosition(in.fixed(), in.fixed());
    }
}
