package dev.tarry.delay;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.config.DelayPair;
import dev.tarry.config.Settings;
import org.jspecify.annotations.Nullable;

/**
 * What stays the same for one pair while the engine runs.
 *
 * @param group the consumer group. The transactional ids start with it
 * @param bufferBytes for each of: the fetched data, one unpacked poll, the records read ahead, and the producer
 * @param clock gives the time, and says when nothing may be copied by it
 * @param startedAtMs when this engine started
 * @param sourceIdAtStart the source's topic id then, or null if it did not exist
 */
record PairConfig(
        DelayPair pair,
        Settings settings,
        String group,
        long bufferBytes,
        ClockSkewGate clock,
        long startedAtMs,
        @Nullable String sourceIdAtStart) {
    /** Stands for the id of a source that Tarry was not allowed to describe. */
    static final String UNKNOWN_ID = "";

    /** Whether the source with this id may be older than this engine, and so may hold records that were due before. */
    boolean mayPredateStart(String sourceId) {
        return sourceId.equals(sourceIdAtStart) || UNKNOWN_ID.equals(sourceIdAtStart);
    }
}
