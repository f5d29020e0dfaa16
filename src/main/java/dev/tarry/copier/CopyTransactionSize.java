package dev.tarry.copier;

/**
 * How many bytes of records one transaction may copy. Under a quota or on a slow network a large transaction would time
 * out on every try, so the size follows how long commits take. Keep it across failures. For one thread.
 */
final class CopyTransactionSize {
    private static final long MIN_BYTES = 4 << 10;
    private static final long FIRST_BYTES = 256 << 10;

    private final long maxBytes;
    private long bytes = FIRST_BYTES;

    CopyTransactionSize(long maxBytes) {
        this.maxBytes = maxBytes;
    }

    /** A transaction takes records until it has this much, so it always takes one. */
    long bytes() {
        return bytes;
    }

    /**
     * @param partOfTimeout how much of its timeout the transaction took, from 0 to 1
     * @param full whether its size was what ended it
     */
    void committed(double partOfTimeout, boolean full) {
        if (partOfTimeout > 0.2) {
            bytes = Math.max(MIN_BYTES, bytes / 2);
        } else if (full && partOfTimeout < 0.05) {
            bytes = Math.min(maxBytes, bytes * 2);
        }
    }

    void failed() {
        bytes = Math.max(MIN_BYTES, bytes / 4);
    }
}
