package dev.tarry.engine.catchup;

/**
 * The stretch of every input and internal partition that may hold unapplied commands. A command that was readable at
 * {@code takenAtNanos} and is not yet applied lies in it, as itself or as its forwarded copy.
 *
 * <p>Both arrays are indexed by source: the input's partitions, and then the internal topic's.
 *
 * @param committed the group's offsets, read first
 * @param ends read afterwards, so that they include all that the committed records forwarded
 */
public record InputSnapshot(long takenAtNanos, long[] committed, long[] ends) {
    long backlog() {
        long records = 0;
        for (int source = 0; source < ends.length; source++) {
            records += Math.max(0, ends[source] - committed[source]);
        }
        return records;
    }
}
