package dev.tarry.store;

import dev.tarry.schedule.Route;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.StoreEntryCodec;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Names a queue: kind (1) | route length (2) | route. */
@SuppressWarnings("EnumOrdinal") // Ordinals are what is stored, and a golden test pins them.
final class QueueId {
    private static final int ROUTE_START = 3;

    private final byte[] name;

    QueueId(byte[] name) {
        this.name = name;
    }

    /** The queue, for this kind, of the row with this changelog key. */
    static QueueId of(EntryKind kind, byte[] key) {
        int start = kind.delivers() ? StoreEntryCodec.routeStart(key) : key.length;
        int length = key.length - start;
        return new QueueId(ByteBuffer.allocate(ROUTE_START + length)
                .put((byte) kind.ordinal())
                .putShort((short) length)
                .put(key, start, length)
                .array());
    }

    static QueueId of(EntryKind kind) {
        return of(kind, StoreEntryCodec.savedOffsetsKey());
    }

    EntryKind kind() {
        return StoreEntryCodec.kind(name[0]);
    }

    @Nullable
    Route route() {
        return name.length == ROUTE_START ? null : StoreEntryCodec.route(name, ROUTE_START);
    }

    byte[] name() {
        return name;
    }

    /** Whether a row with this changelog key could be here. */
    boolean mayHold(byte[] key) {
        return name.length == ROUTE_START
                || Arrays.equals(name, ROUTE_START, name.length, key, StoreEntryCodec.routeStart(key), key.length);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof QueueId that && Arrays.equals(name, that.name);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(name);
    }
}
