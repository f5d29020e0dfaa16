package dev.tarry.engine.catchup;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import org.jspecify.annotations.Nullable;

/**
 * What firing needs to know about a command that has not been applied.
 *
 * @param source the index of its partition, as in {@link InputSnapshot}
 * @param route null for a cancel of every route
 * @param id null if it is still to be generated
 * @param storePartition the partition whose task will store it
 * @param dueAtMs {@code Long.MAX_VALUE} unless it is a schedule
 */
public record ScannedCommand(
        int source,
        long offset,
        long appendedAtMs,
        @Nullable Route route,
        @Nullable ByteString id,
        CommandEffect effect,
        int storePartition,
        long dueAtMs) {}
