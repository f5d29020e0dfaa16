package dev.tarry.delay;

/**
 * Where a pair began. It is stored with every offset, so that engines which join later begin alike.
 *
 * @param timestampMs a partition starts at its first record with this timestamp or a later one
 * @param partitions how many the source had then. One that is added later starts at its beginning
 */
record StartCutoff(long timestampMs, int partitions) {
    /** For a source that was created after the pair was set up. */
    static final StartCutoff FROM_BEGINNING = new StartCutoff(0, 0);
}
