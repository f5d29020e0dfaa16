package dev.tarry.bridge.tcp;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.ByteBuf;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.regex.Pattern;

/** Cuts one connection's bytes into lines. An unfinished line counts against the budget, and a refused one is not kept. */
final class LineFramer {
    /** A line this short is never refused for want of memory. */
    static final int SMALL_BYTES = 2048;

    private static final int HEAD_BYTES = 16;
    private static final long STALE_MS = 1000;
    private static final byte[] NOTHING = new byte[0];
    private static final Pattern HTTP = Pattern.compile("[A-Z-]{3,10} (/|\\*|https?:)|CONNECT ");

    interface Lines {
        /** A line that is not blank, without its ending. */
        void line(byte[] line);

        /** Stands for one line, which is skipped. */
        void refused(Refusal refusal);

        /** Comes in place of either of the others, however long the request line is. */
        void httpRequest();
    }

    private final int maxBytes;
    private final ConnectionBudget budget;
    private final Lines lines;
    private byte[] held = NOTHING;
    private int length;
    private long heldSinceMs;
    private boolean skipping;

    LineFramer(int maxBytes, ConnectionBudget budget, Lines lines) {
        this.maxBytes = maxBytes;
        this.budget = budget;
        this.lines = lines;
    }

    /** Consumes up to the end of one line, or else all of {@code in}. */
    void read(ByteBuf in) {
        int newline = in.bytesBefore((byte) '\n');
        int count = newline < 0 ? in.readableBytes() : newline;
        if (skipping) {
            in.skipBytes(count);
        } else if (length + count > maxBytes + 1) {
            // One extra byte is allowed, since it may be the CR of a CRLF.
            refuse(in, count, tooLarge());
        } else if (newline >= 0 && length == 0) {
            byte[] line = new byte[count];
            in.readBytes(line);
            emit(line, count);
        } else if (makeRoom(length + count)) {
            in.readBytes(held, length, count);
            length += count;
        } else {
            refuse(in, count, shortOfMemory());
        }
        if (newline >= 0) {
            in.skipBytes(1);
            endLine();
        }
    }

    /** Ends the current line. At the end of the input it needs no newline. */
    void endLine() {
        byte[] line = held;
        int count = length;
        release();
        skipping = false;
        if (count > 0) {
            emit(line, count);
        }
    }

    /** Skips a long line that has been unfinished for a second while memory is short. */
    void dropIfStalled(long nowMs) {
        if (held.length > SMALL_BYTES && nowMs - heldSinceMs > STALE_MS && budget.isTight()) {
            skipLine(held, length, shortOfMemory());
        }
    }

    void release() {
        if (held.length > 0) {
            budget.release(held.length);
            held = NOTHING;
            length = 0;
        }
    }

    private boolean makeRoom(int needed) {
        if (needed <= held.length) {
            return true;
        }
        int doubled = Math.min(maxBytes + 1, held.length * 2);
        int capacity = Math.max(needed, needed <= SMALL_BYTES ? Math.min(doubled, SMALL_BYTES) : doubled);
        if (capacity > SMALL_BYTES && !budget.hasRoomForLine(capacity - held.length)) {
            return false;
        }
        if (length == 0) {
            heldSinceMs = MonotonicClock.nowMs();
        }
        budget.take(capacity - held.length);
        held = Arrays.copyOf(held, capacity);
        return true;
    }

    private void emit(byte[] bytes, int count) {
        int end = count > 0 && bytes[count - 1] == '\r' ? count - 1 : count;
        if (isHttp(bytes, end)) {
            lines.httpRequest();
        } else if (end > maxBytes) {
            lines.refused(tooLarge());
        } else if (!isBlank(bytes, end)) {
            lines.line(end == bytes.length ? bytes : Arrays.copyOf(bytes, end));
        }
    }

    private void refuse(ByteBuf in, int count, Refusal refusal) {
        byte[] head = Arrays.copyOf(held, HEAD_BYTES);
        int known = Math.min(length, HEAD_BYTES);
        int more = Math.min(count, HEAD_BYTES - known);
        in.getBytes(in.readerIndex(), head, known, more).skipBytes(count);
        skipLine(head, known + more, refusal);
    }

    private void skipLine(byte[] head, int count, Refusal refusal) {
        release();
        skipping = true;
        if (isHttp(head, count)) {
            lines.httpRequest();
        } else {
            lines.refused(refusal);
        }
    }

    private static boolean isHttp(byte[] bytes, int count) {
        return count > 0
                && bytes[0] != '{'
                && HTTP.matcher(new String(bytes, 0, Math.min(count, HEAD_BYTES), StandardCharsets.ISO_8859_1))
                        .lookingAt();
    }

    private static boolean isBlank(byte[] bytes, int end) {
        boolean bom = end >= 3 && bytes[0] == (byte) 0xEF && bytes[1] == (byte) 0xBB && bytes[2] == (byte) 0xBF;
        for (int i = bom ? 3 : 0; i < end; i++) {
            if (bytes[i] != ' ' && bytes[i] != '\t' && bytes[i] != '\r') {
                return false;
            }
        }
        return true;
    }

    private Refusal tooLarge() {
        return new Refusal(
                ErrorCode.TOO_LARGE,
                "the line is longer than " + maxBytes
                        + " bytes and was skipped; send less, or raise bridge.line.bytes");
    }

    private static Refusal shortOfMemory() {
        return new Refusal(
                ErrorCode.UNAVAILABLE, "the bridge is short of memory and skipped this long line; send it again");
    }
}
