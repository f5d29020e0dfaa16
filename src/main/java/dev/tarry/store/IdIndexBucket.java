package dev.tarry.store;

/** What memory holds of one page of the {@link IdIndex}: a Bloom filter, and the changes since the page was written. */
final class IdIndexBucket {
    private static final int FILTER_WORDS = 64;

    /** Roughly the heap that one takes, without its recent changes. */
    static final int BYTES = FILTER_WORDS * Long.BYTES + 96;

    private static final long SPREAD = 0x9e3779b97f4a7c15L;

    final RowPointerList recent = new RowPointerList();

    /** The commit that wrote the page, or 0 if there is none yet. */
    final long writtenBy;

    /** How many of the recent changes are from before the sweep's lap began. Their journal is dropped when it ends. */
    int beforeLap;

    private final long[] filter = new long[FILTER_WORDS];

    IdIndexBucket(RowPointerList page, long writtenBy) {
        this.writtenBy = writtenBy;
        for (int index = 0; index < page.size(); index++) {
            remember(page.hash(index));
        }
    }

    void add(RowPointerList from, int index) {
        recent.add(from, index);
        remember(from.hash(index));
    }

    boolean mayHave(int hash) {
        long spread = hash * SPREAD;
        return (~filter[word(spread)] & bits(spread)) == 0;
    }

    private void remember(int hash) {
        long spread = hash * SPREAD;
        filter[word(spread)] |= bits(spread);
    }

    private static int word(long spread) {
        return (int) (spread >>> 58);
    }

    /** Four bits of one word, so that a test costs one cache miss. A shift takes its count modulo 64. */
    private static long bits(long spread) {
        return (1L << (spread >>> 52)) | (1L << (spread >>> 46)) | (1L << (spread >>> 40)) | (1L << (spread >>> 34));
    }
}
