package dev.tarry.engine.processor;

import dev.tarry.schedule.ByteString;
import dev.tarry.topics.TopicNames;
import java.util.UUID;

/** Generates ids that hash to a given partition, so that their schedules need no forwarding. */
record ScheduleIdGenerator(int partition, int partitions) {

    /** One try in {@code partitions} succeeds, so this many never fail together. */
    private static final int TRIES_PER_PARTITION = 1_000;

    ByteString next() {
        // A random UUID is costly, so the candidates are variations of one.
        UUID start = UUID.randomUUID();
        for (long i = 0; i < (long) TRIES_PER_PARTITION * partitions; i++) {
            UUID candidate = new UUID(start.getMostSignificantBits(), start.getLeastSignificantBits() ^ i);
            ByteString id = ByteString.utf8(candidate.toString());
            if (TopicNames.home(id, partitions) == partition) {
                return id;
            }
        }
        throw new IllegalStateException("partition " + partition + " is not one of " + partitions);
    }
}
