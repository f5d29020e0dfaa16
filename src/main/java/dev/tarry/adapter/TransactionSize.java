package dev.tarry.adapter;

/**
 * How many bytes of records one transaction may translate. Under a quota or on a slow network a large transaction would
 * time out on every try, so the size follows how long commits take. It outlives a {@link TranslationLoop}.
 */
final class TransactionSize {
    private static final long MIN_BYTES = 4 << 10;
    private static final long FIRST_BYTES = 256 << 10;
    private static final long MAX_BYTES = 2 << 20;

    private long bytes = FIRST_BYTES;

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
            bytes = Math.min(MAX_BYTES, bytes * 2);
        }
    }

    void failed() {
        bytes = Math.max(MIN_BYTES, bytes / 4);
    }
}
