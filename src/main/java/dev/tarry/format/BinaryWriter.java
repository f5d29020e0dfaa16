package dev.tarry.format;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Writes the pieces that Tarry's stored formats are made of. {@link BinaryReader} reads them. */
public final class BinaryWriter {
    private byte[] buffer;
    private int length;

    public BinaryWriter(int expectedBytes) {
        buffer = new byte[expectedBytes];
    }

    public BinaryWriter oneByte(int value) {
        reserve(1);
        buffer[length++] = (byte) value;
        return this;
    }

    /** Eight bytes, big-endian, so that numbers from zero up sort as their bytes do. */
    public BinaryWriter fixed(long value) {
        reserve(Long.BYTES);
        for (int shift = Long.SIZE - Byte.SIZE; shift >= 0; shift -= Byte.SIZE) {
            buffer[length++] = (byte) (value >>> shift);
        }
        return this;
    }

    /** Unsigned LEB128: seven bits a byte, lowest first. */
    public BinaryWriter number(long value) {
        reserve((Long.SIZE + 6 - Long.numberOfLeadingZeros(value | 1)) / 7);
        long rest = value;
        while ((rest & ~0x7FL) != 0) {
            buffer[length++] = (byte) (rest | 0x80);
            rest >>>= 7;
        }
        buffer[length++] = (byte) rest;
        return this;
    }

    /** A length, then the bytes. */
    public BinaryWriter sized(byte[] bytes) {
        return number(bytes.length).raw(bytes);
    }

    public BinaryWriter text(String text) {
        return sized(text.getBytes(StandardCharsets.UTF_8));
    }

    public BinaryWriter raw(byte[] bytes) {
        return raw(bytes, 0);
    }

    /** The bytes from {@code start} on. */
    public BinaryWriter raw(byte[] bytes, int start) {
        reserve(bytes.length - start);
        System.arraycopy(bytes, start, buffer, length, bytes.length - start);
        length += bytes.length - start;
        return this;
    }

    /** Ends the writing. */
    public byte[] toArray() {
        return length == buffer.length ? buffer : Arrays.copyOf(buffer, length);
    }

    private void reserve(int more) {
        if (length + more > buffer.length) {
            buffer = Arrays.copyOf(buffer, Math.max(length + more, buffer.length * 2));
        }
    }
}
