package dev.tarry.format;

import dev.tarry.error.Refusal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Reads what {@link BinaryWriter} wrote. Damaged bytes are refused as {@code malformed}. */
public final class BinaryReader {
    /** Below any printable character, so that stray text is damage and not a reason to stop for a later release. */
    private static final int MAX_VERSION = 31;

    private final byte[] bytes;
    private int position;

    public BinaryReader(byte[] bytes) {
        this(bytes, 0);
    }

    public BinaryReader(byte[] bytes, int start) {
        this.bytes = bytes;
        this.position = start;
    }

    /** Reads a format version, and throws {@link LaterFormatException} if it is above {@code newest}. */
    public BinaryReader version(int newest, String what) {
        int version = oneByte();
        if (version == 0 || version > MAX_VERSION) {
            throw damaged();
        }
        if (version > newest) {
            throw new LaterFormatException(what, version, newest);
        }
        return this;
    }

    public int oneByte() {
        return bytes[advance(1)] & 0xFF;
    }

    public long fixed() {
        return ByteBuffer.wrap(bytes).getLong(advance(Long.BYTES));
    }

    public long number() {
        long value = 0;
        for (int shift = 0; shift < Long.SIZE; shift += 7) {
            int next = oneByte();
            value |= (long) (next & 0x7F) << shift;
            if (next < 0x80) {
                return value;
            }
        }
        throw damaged();
    }

    public int smallNumber() {
        long value = number();
        if (value < 0 || value > Integer.MAX_VALUE) {
            throw damaged();
        }
        return (int) value;
    }

    /** The constant whose ordinal is the next byte. */
    public <T> T choice(T[] constants) {
        int ordinal = oneByte();
        if (ordinal >= constants.length) {
            throw damaged();
        }
        return constants[ordinal];
    }

    public byte[] sized() {
        int start = advance(smallNumber());
        return Arrays.copyOfRange(bytes, start, position);
    }

    public String text() {
        int start = advance(smallNumber());
        return new String(bytes, start, position - start, StandardCharsets.UTF_8);
    }

    /** Whether optional fields follow. A reader of an earlier release stops before them. */
    public boolean hasMore() {
        return position < bytes.length;
    }

    public byte[] rest() {
        return Arrays.copyOfRange(bytes, advance(bytes.length - position), bytes.length);
    }

    public Refusal damaged() {
        return Refusal.malformed("these " + bytes.length + " bytes are not in Tarry's format, near byte " + position
                + "; only Tarry may write to its internal topic and its changelog");
    }

    private int advance(int count) {
        if (count > bytes.length - position) {
            throw damaged();
        }
        position += count;
        return position - count;
    }
}
