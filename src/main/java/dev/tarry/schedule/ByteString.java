package dev.tarry.schedule;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** Bytes that compare by content. The array is shared and never copied, so nobody may change it. */
public final class ByteString implements Comparable<ByteString> {
    public static final ByteString EMPTY = new ByteString(new byte[0]);

    private final byte[] bytes;

    private ByteString(byte[] bytes) {
        this.bytes = bytes;
    }

    public static ByteString wrap(byte[] bytes) {
        return new ByteString(bytes);
    }

    public static @Nullable ByteString wrapNullable(byte @Nullable [] bytes) {
        return bytes == null ? null : new ByteString(bytes);
    }

    public static byte @Nullable [] unwrap(@Nullable ByteString value) {
        return value == null ? null : value.bytes;
    }

    public static ByteString utf8(String text) {
        return new ByteString(text.getBytes(StandardCharsets.UTF_8));
    }

    public byte[] array() {
        return bytes;
    }

    public int size() {
        return bytes.length;
    }

    /** The bytes as text, or null if they are not UTF-8. */
    public @Nullable String text() {
        String text = new String(bytes, StandardCharsets.UTF_8);
        // Decoding puts U+FFFD in place of broken bytes, which then do not come back.
        return text.indexOf('\uFFFD') < 0 || Arrays.equals(text.getBytes(StandardCharsets.UTF_8), bytes) ? text : null;
    }

    @Override
    public int compareTo(ByteString other) {
        return Arrays.compareUnsigned(bytes, other.bytes);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ByteString that && Arrays.equals(bytes, that.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }

    @Override
    public String toString() {
        String text = text();
        return text != null ? text : "0x" + HexFormat.of().formatHex(bytes);
    }
}
