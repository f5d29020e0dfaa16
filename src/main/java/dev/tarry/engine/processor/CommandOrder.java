package dev.tarry.engine.processor;

import dev.tarry.engine.catchup.InputProgress;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.store.entry.Entry;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Tells one task which of two commands was written later, and whether a command is settled: whether no command that was
 * written before it can still arrive.
 */
final class CommandOrder {
    /** Far more than two brokers' clocks should differ by. */
    private static final long CLOCK_MARGIN_MS = TimeUnit.MINUTES.toMillis(1);

    private final InputProgress catchUp;
    private final int partitions;
    private final long taskStartNanos = System.nanoTime();
    private long latestAppendMs;
    private long sampledAppendMs;
    private long sampledAtNanos = System.nanoTime();

    /** Settles by time the commands from an input topic that has since been deleted, whose offsets mean nothing now. */
    private long settledBeforeMs;

    CommandOrder(InputProgress catchUp, int partitions) {
        this.catchUp = catchUp;
        this.partitions = partitions;
    }

    /**
     * Nothing is forwarded from a schedules topic with one partition, nor is a command that enters through the internal topic.
     *
     * @param route null for any. Only the team inputs that may use a route have to catch up for it
     */
    boolean isSettled(@Nullable Route route, CommandPosition position) {
        return (partitions == 1 && position.partition() == 0 && !catchUp.hasTeamInput(route))
                || position.partition() == InputRecordHandler.INTERNAL
                || position.appendedAtMs() < settledBeforeMs
                || catchUp.isSettled(route, position);
    }

    boolean isSettled(Entry.IdEntry stored) {
        return isSettled(stored.route(), stored.position());
    }

    boolean isLater(CommandPosition arriving, Entry.IdEntry stored, boolean winsTie) {
        return isLater(stored.route(), arriving, stored.position(), winsTie);
    }

    /**
     * Whether a command that is arriving was written after one that is stored. After a settled one it was, whatever the
     * append times say: a broker's clock may have gone back in between. A connection's command counts as settled
     * at once, but an earlier cancel without a route can still follow it from the input, so the times decide there.
     *
     * @param winsTie the answer when two partitions took the commands in the same millisecond
     */
    boolean isLater(@Nullable Route route, CommandPosition arriving, CommandPosition stored, boolean winsTie) {
        return isLaterByPosition(arriving, stored, winsTie)
                || (!arriving.equals(stored)
                        && stored.partition() != InputRecordHandler.INTERNAL
                        && isSettled(route, stored));
    }

    /**
     * Commands from one partition arrive in the order they were written, so there the arriving one is the later. Their
     * offsets would not do: they start again at 0 when the input topic is deleted and created again.
     *
     * @param winsTie the answer when two partitions took the commands in the same millisecond
     */
    static boolean isLaterByPosition(CommandPosition arriving, CommandPosition stored, boolean winsTie) {
        return arriving.partition() == stored.partition()
                ? !arriving.equals(stored)
                : arriving.isAfter(stored, winsTie);
    }

    /** Whether it was written over a minute before the latest record, on a route that waits for a team input. */
    boolean isOldAndHasTeamInput(@Nullable Route route, CommandPosition position) {
        return latestAppendMs - position.appendedAtMs() > CLOCK_MARGIN_MS && catchUp.hasTeamInput(route);
    }

    /** Whether the engines are over a second behind in the input of this route, or with null of any. */
    boolean isLagging(@Nullable Route route) {
        return catchUp.holdBackMs(route, taskStartNanos) > 0;
    }

    /** To be told before a record is applied. If a broker's clock has gone back, new commands must not count as settled. */
    void read(long appendedAtMs) {
        latestAppendMs = appendedAtMs;
        sampledAppendMs = Math.min(sampledAppendMs, appendedAtMs);
        settledBeforeMs = Math.min(settledBeforeMs, appendedAtMs - CLOCK_MARGIN_MS);
    }

    /** To be called now and then. */
    void advance() {
        if (catchUp.isSettledThrough(null, sampledAtNanos)) {
            settledBeforeMs = sampledAppendMs - CLOCK_MARGIN_MS;
            sampledAppendMs = latestAppendMs;
            sampledAtNanos = System.nanoTime();
        }
    }
}
