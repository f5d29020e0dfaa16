package dev.tarry.schedule;

/** The partition, offset and append time of a command in Kafka. It decides which of two commands is the later. */
public record CommandPosition(int partition, long offset, long appendedAtMs) {
    /** The partitions of team inputs are numbered from here, far above those of the schedules topic. */
    private static final int FIRST_TEAM_INPUT_PARTITION = 1 << 30;

    /** Leaves room for a million partitions in each topic. */
    private static final int TEAM_INPUT_STARTS = (1 << 30) - (1 << 20);

    /**
     * The number that stands for partition 0 of a team input in a position. It comes from the topic's id, so it does
     * not depend on the settings, and a topic that is created again gets another.
     */
    public static int firstPartitionOf(String topicId) {
        return FIRST_TEAM_INPUT_PARTITION + Math.floorMod(topicId.hashCode(), TEAM_INPUT_STARTS);
    }

    public CommandPosition at(long otherAppendedAtMs) {
        return new CommandPosition(partition, offset, otherAppendedAtMs);
    }

    public boolean isInTeamInput() {
        return partition >= FIRST_TEAM_INPUT_PARTITION;
    }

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
