package dev.tarry.schedule;

/** How the sender compressed a payload. The server passes this on and never decompresses. */
public enum PayloadCompression {
    NONE,
    GZIP,
    LZ4,
    ZSTD
}
