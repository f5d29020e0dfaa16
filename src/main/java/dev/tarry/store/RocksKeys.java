package dev.tarry.store;

import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import java.nio.ByteBuffer;

/**
 * The keys of a {@link RocksDatabase}. A row's starts with its queue's number, which is never negative; the others start with
 * a byte that would make it so.
 */
final class RocksKeys {
    /** Numbers below this are for the kinds that do not deliver, each of which has its ordinal. */
    static final int FIRST_ROUTE_QUEUE = 16;

    @SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
    private static final int REMEMBERED_IDS_QUEUE = EntryKind.REMEMBERED_ID.ordinal();

    private static final byte HEAD = (byte) 0xFB;
    private static final byte INDEX_HEAD = (byte) 0xFC;
    private static final byte JOURNAL = (byte) 0xFD;
    private static final byte PAGE = (byte) 0xFE;
    private static final byte METADATA = (byte) 0xFF;

    private RocksKeys() {}

    static byte[] row(int queue, QueuePosition position) {
        return ByteBuffer.allocate(Integer.BYTES + 2 * Long.BYTES)
                .putInt(queue)
                .putLong(position.timeMs())
                .putLong(position.arrival())
                .array();
    }

    static byte[] indexHead() {
        return numbered(INDEX_HEAD, 0);
    }

    static byte[] journal(long commit) {
        return numbered(JOURNAL, commit);
    }

    static byte[] page(int bucket) {
        return numbered(PAGE, bucket);
    }

    /** Record 0 has its own first byte, because RocksDB's insert hints work for keys with the same prefix. */
    static byte[] metadata(int number) {
        return numbered(number == 0 ? HEAD : METADATA, number);
    }

    static long numberIn(byte[] key) {
        return ByteBuffer.wrap(key).getLong(1);
    }

    /**
     * Whether a key is for the column family of what waits to be delivered or to expire. Everything else is soon overwritten,
     * and among those rows it would make every file overlap every other, and compaction rewrite them all.
     */
    static boolean isByTime(byte[] key) {
        int queue = ByteBuffer.wrap(key).getInt();
        return queue >= FIRST_ROUTE_QUEUE || queue == REMEMBERED_IDS_QUEUE;
    }

    private static byte[] numbered(byte kind, long number) {
        return ByteBuffer.allocate(1 + Long.BYTES).put(kind).putLong(number).array();
    }
}
