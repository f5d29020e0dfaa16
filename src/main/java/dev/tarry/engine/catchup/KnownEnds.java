package dev.tarry.engine.catchup;

import dev.tarry.schedule.CommandPosition;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Where the partitions of the schedules topic and of the team inputs ended when Kafka last said. It never changes. */
final class KnownEnds {
    static final KnownEnds NONE = new KnownEnds(new long[0], new TreeMap<>());

    private final long[] schedules;
    private final NavigableMap<Integer, long[]> teamInputs;

    private KnownEnds(long[] schedules, NavigableMap<Integer, long[]> teamInputs) {
        this.schedules = schedules;
        this.teamInputs = teamInputs;
    }

    KnownEnds withSchedules(long[] ends) {
        return new KnownEnds(ends, teamInputs);
    }

    /** @param ends of each input, by the number of its first partition in a position */
    KnownEnds withTeamInputs(NavigableMap<Integer, long[]> ends) {
        return new KnownEnds(schedules, ends);
    }

    /** Whether the command had been appended by then. False if its topic or partition was not known. */
    boolean include(CommandPosition position) {
        if (!position.isInTeamInput()) {
            return isBefore(schedules, position.partition(), position.offset());
        }
        Map.Entry<Integer, long[]> input = teamInputs.floorEntry(position.partition());
        return input != null && isBefore(input.getValue(), position.partition() - input.getKey(), position.offset());
    }

    private static boolean isBefore(long[] ends, int partition, long offset) {
        return partition < ends.length && offset < ends[partition];
    }
}
