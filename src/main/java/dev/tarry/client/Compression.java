package dev.tarry.client;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import net.jpountz.lz4.LZ4FrameInputStream;
import net.jpountz.lz4.LZ4FrameOutputStream;

/** How a payload is compressed between its sender and its receiver. The server never decompresses it. */
public enum Compression {
    NONE,
    GZIP,
    /** The frame format, with independent blocks. */
    LZ4,
    ZSTD;

    static Compression named(String name) {
        for (Compression compression : values()) {
            if (compression.name().equalsIgnoreCase(name)) {
                return compression;
            }
        }
        throw new TarryException(ErrorCode.MALFORMED, "the compression " + Refusal.quote(name) + " is unknown");
    }

    byte[] compress(byte[] plain) {
        if (this == NONE) {
            return plain;
        }
        if (this == ZSTD) {
            return Zstd.compress(plain);
        }
        ByteArrayOutputStream compressed = new ByteArrayOutputStream();
        try (OutputStream out = this == GZIP
                ? new GZIPOutputStream(compressed)
                : new LZ4FrameOutputStream(compressed, LZ4FrameOutputStream.BLOCKSIZE.SIZE_64KB)) {
            out.write(plain);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return compressed.toByteArray();
    }

    /** Stops at the cap, whatever size the payload claims to have. */
    byte[] decompress(byte[] compressed, int maxBytes) {
        if (this == NONE) {
            return compressed;
        }
        byte[] plain;
        boolean more;
        try (InputStream in = open(new ByteArrayInputStream(compressed))) {
            plain = in.readNBytes(maxBytes);
            more = in.read() >= 0;
        } catch (IOException | RuntimeException e) {
            throw new TarryException(
                    ErrorCode.MALFORMED,
                    "the payload is marked " + this + " and cannot be decompressed: " + e.getMessage());
        }
        if (more) {
            throw new TarryException(
                    ErrorCode.TOO_LARGE,
                    "the payload decompresses to more than " + maxBytes + " bytes; raise that cap");
        }
        return plain;
    }

    private InputStream open(InputStream compressed) throws IOException {
        return switch (this) {
            case NONE -> compressed;
            case GZIP -> new GZIPInputStream(compressed);
            case LZ4 -> new LZ4FrameInputStream(compressed);
            case ZSTD -> new ZstdInputStreamNoFinalizer(compressed);
        };
    }
}
