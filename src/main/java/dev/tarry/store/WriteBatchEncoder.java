package dev.tarry.store;

import dev.tarry.format.BinaryWriter;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.rocksdb.WriteBatch;

/**
 * Builds a RocksDB write batch in its serialized form, which is also that of RocksDB's log and so does not change. One
 * native call for a whole commit costs far less than one for every row.
 */
final class WriteBatchEncoder {
    private static final int DELETE = 4;
    private static final int PUT = 5;
    private static final int SINGLE_DELETE = 8;
    private static final int DELETE_RANGE = 14;

    private final int byTime;
    private final BinaryWriter out;
    private int count;

    /** @param byTime the id of that column family. The default one's is 0 */
    WriteBatchEncoder(int byTime, int expectedBytes) {
        this.byTime = byTime;
        // A sequence number, which RocksDB fills in, and the count.
        out = new BinaryWriter(expectedBytes).raw(new byte[Long.BYTES + Integer.BYTES]);
    }

    void put(byte[] key, byte[] value) {
        begin(PUT, key).sized(value);
    }

    void put(Row row) {
        row.writeTo(begin(PUT, row.storedKey()).number(row.storedBytes()));
    }

    void delete(byte[] key) {
        begin(DELETE, key);
    }

    /** A row is put just once, so it and its tombstone may vanish as soon as they meet. */
    void deleteRow(byte[] key) {
        begin(SINGLE_DELETE, key);
    }

    /** Up to but not including {@code to}. */
    void deleteRange(byte[] from, byte[] to) {
        begin(DELETE_RANGE, from).sized(to);
    }

    WriteBatch build() {
        byte[] bytes = out.toArray();
        ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).putInt(Long.BYTES, count);
        return new WriteBatch(bytes);
    }

    private BinaryWriter begin(int type, byte[] key) {
        count++;
        return out.oneByte(type).number(RocksKeys.isByTime(key) ? byTime : 0).sized(key);
    }
}
