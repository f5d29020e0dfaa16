package dev.tarry.http.server;

import io.netty.buffer.ByteBuf;
import java.util.Arrays;

/** A request's body as it arrives. It reserves what it has allocated, and not what the client says that it will send. */
final class RequestBody {
    /** Fewer bytes than this do not count as progress, or a byte a second would keep a reservation. */
    private static final int PROGRESS_BYTES = 16 << 10;

    private final OverloadBudget.Reservation reservation;
    private final int maxBytes;
    private byte[] bytes = new byte[0];
    private int size;

    /** @param maxBytes its Content-Length, or the limit if it has none */
    RequestBody(OverloadBudget.Reservation reservation, int maxBytes) {
        this.reservation = reservation;
        this.maxBytes = maxBytes;
    }

    /** Returns false if the budget has no room. */
    boolean tryAppend(ByteBuf content) {
        int grown = size + content.readableBytes();
        if (grown > bytes.length) {
            int limit = grown <= HttpLimits.SMALL_BYTES ? Math.min(maxBytes, HttpLimits.SMALL_BYTES) : maxBytes;
            int capacity = Math.max(grown, Math.min(limit, 2 * bytes.length));
            if (!reservation.tryGrowTo(capacity)) {
                return false;
            }
            bytes = Arrays.copyOf(bytes, capacity);
        }
        content.getBytes(content.readerIndex(), bytes, size, grown - size);
        if (grown / PROGRESS_BYTES > size / PROGRESS_BYTES) {
            reservation.progressed();
        }
        size = grown;
        return true;
    }

    /** The whole body. It stays reserved until {@link #release}. */
    byte[] finish() {
        reservation.pin();
        if (size < bytes.length) {
            bytes = Arrays.copyOf(bytes, size);
        }
        return bytes;
    }

    void release() {
        reservation.release();
    }
}
