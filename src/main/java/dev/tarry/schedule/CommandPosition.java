package dev.tarry.schedule;

/** The partition, offset and append time of a command in Kafka. It decides which of two commands is the later. */
public record CommandPosition(int partition, long offset, long appendedAtMs) {

    /**
     * Orders by offset within a partition, and by append time across partitions.
     *
     * @param winsTie the answer when two partitions took the commands in the same millisecond
     */
    public boolean isAfter(CommandPosition other, boolean winsTie) {
        if (partition == other.partition) {
            return offset > other.offset;
        }
        return appendedAtMs == other.appendedAtMs ? winsTie : appendedAtMs > other.appendedAtMs;
    }
}
