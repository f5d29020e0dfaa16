package dev.tarry.engine.catchup;

/**
 * When a snapshot of end offsets was taken.
 *
 * @param nanos from before Kafka was asked
 * @param endsBefore known by then. Partitions answer at different moments, so only a record below these ends is sure to be
 *     older than all of the snapshot
 */
record SnapshotTime(long nanos, KnownEnds endsBefore) {}
