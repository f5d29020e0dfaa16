package dev.tarry.engine.catchup;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import java.nio.charset.StandardCharsets;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import net.jpountz.xxhash.XXHash32;
import net.jpountz.xxhash.XXHash64;
import net.jpountz.xxhash.XXHashFactory;
import org.jspecify.annotations.Nullable;

/**
 * An index of the commands that are in Kafka and have not been applied, so that schedules which none of them concerns
 * can fire on time. One thread adds to it, and the stream threads ask it.
 *
 * <p>It is complete for its {@linkplain #covered() covered snapshot}. A command counts as applied once it lies before
 * that snapshot's committed offsets, or the asking task has read it. If it was only forwarded, its copy in the internal
 * topic is in the same snapshot.
 */
public final class UnappliedCommandIndex {
    private static final XXHash64 KEY_HASH = XXHashFactory.fastestJavaInstance().hash64();
    private static final XXHash32 SLOT_HASH =
            XXHashFactory.fastestJavaInstance().hash32();

    private final int partitions;
    private final long maxBytes;

    /** Secret, so that nobody can choose an id that is mistaken for another. It also stands for "every route". */
    private final long seed = new SecureRandom().nextLong();

    private final Deque<CommandTable> tables = new ArrayDeque<>();
    private final Map<QueueKey, List<EarliestDueTime>> dueTimes = new HashMap<>();
    private long dueTimeSteps;
    private boolean hasCancelsOfEveryRoute;
    private @Nullable Route lastRoute;
    private long lastRouteSeed;

    /** The ends of the snapshot before the covered one. Every command older than one below these has been scanned. */
    private long[] certainBefore;

    private volatile @Nullable InputSnapshot covered;

    private record QueueKey(Route route, int partition) {}

    /**
     * A task's place in its own two partitions, counting its open transaction.
     *
     * @param lastInputOffset -1 if it has read nothing there since it started
     */
    public record TaskPosition(int partition, long lastInputOffset, long lastInternalOffset) {}

    /** What the commands that were written before a pending schedule can still do to it. */
    public enum Earlier {
        /** One that arrives late may displace it. */
        MAY_COUNT,
        /** It stays as it is when one arrives late. */
        IGNORED,
        /** None can arrive any more, so a command with an earlier append time may be from a clock that went back. */
        ALL_APPLIED
    }

    public UnappliedCommandIndex(int partitions, long maxBytes) {
        this.partitions = partitions;
        this.maxBytes = maxBytes;
        certainBefore = new long[2 * partitions];
    }

    /** Null while the index is not complete for any snapshot. */
    public @Nullable InputSnapshot covered() {
        return covered;
    }

    /** What the unapplied commands will do to a pending schedule. {@code UNKNOWN} if no snapshot is covered. */
    public CommandEffect effectOn(
            Route route, ByteString id, CommandPosition position, Earlier earlierCommands, TaskPosition task) {
        if (covered == null) {
            return CommandEffect.UNKNOWN;
        }
        synchronized (this) {
            InputSnapshot snapshot = covered;
            if (snapshot == null) {
                return CommandEffect.UNKNOWN;
            }
            Lookup lookup = new Lookup(snapshot, task, position, earlierCommands);
            find(id, seedOf(route), lookup);
            if (hasCancelsOfEveryRoute) {
                find(id, seed, lookup);
            }
            return lookup.result;
        }
    }

    /**
     * No unapplied schedule of this route and partition is due before this, so firing up to it keeps their order.
     * {@code Long.MIN_VALUE} if no snapshot is covered.
     */
    public synchronized long earliestDueAtMs(Route route, TaskPosition task) {
        InputSnapshot snapshot = covered;
        if (snapshot == null) {
            return Long.MIN_VALUE;
        }
        long earliestMs = Long.MAX_VALUE;
        for (EarliestDueTime times : dueTimes.getOrDefault(new QueueKey(route, task.partition()), List.of())) {
            earliestMs = Math.min(earliestMs, times.from(firstUnapplied(times.source, snapshot, task)));
        }
        return earliestMs;
    }

    /** Each source's commands must come in the order of their offsets. */
    public synchronized void addAll(List<ScannedCommand> commands, long nowMs) {
        for (ScannedCommand command : commands) {
            ByteString id = command.id();
            Route route = command.route();
            if (id != null) {
                hasCancelsOfEveryRoute |= route == null;
                add(id, route == null ? seed : seedOf(route), command);
            }
            if (route != null && command.dueAtMs() != Long.MAX_VALUE) {
                EarliestDueTime times = dueTimesOf(new QueueKey(route, command.storePartition()), command.source());
                dueTimeSteps -= times.steps();
                times.add(command.offset(), command.dueAtMs(), nowMs);
                dueTimeSteps += times.steps();
            }
        }
    }

    /** Declares that every command in this snapshot has been added, and forgets what lies before it. */
    public synchronized void cover(InputSnapshot snapshot) {
        InputSnapshot previous = covered;
        if (previous != null) {
            certainBefore = previous.ends();
        }
        dropBefore(snapshot.committed());
        covered = snapshot;
    }

    /** Forgets what lies before these offsets, and covers nothing until told again. */
    public synchronized void uncover(long[] committed) {
        covered = null;
        certainBefore = new long[2 * partitions];
        dropBefore(committed);
    }

    public synchronized void clear() {
        tables.clear();
        dueTimes.clear();
        hasCancelsOfEveryRoute = false;
        uncover(certainBefore);
    }

    /** When it is, the commands that have been fetched may still be added. */
    public boolean isFull() {
        return bytes() > maxBytes || 2 * partitions > CommandTable.MAX_SOURCES;
    }

    public synchronized long bytes() {
        return tables.size() * CommandTable.BYTES + dueTimeSteps * EarliestDueTime.STEP_BYTES;
    }

    private void add(ByteString id, long keySeed, ScannedCommand command) {
        CommandTable table = tables.peekLast();
        if (table == null || !table.hasRoomFor(command.appendedAtMs())) {
            table = new CommandTable(2 * partitions, command.appendedAtMs());
            tables.add(table);
        }
        table.add(
                keyHash(id, keySeed),
                slotHash(id, keySeed),
                command.source(),
                command.offset(),
                command.appendedAtMs(),
                command.effect());
    }

    private void find(ByteString id, long keySeed, Lookup lookup) {
        long hash = keyHash(id, keySeed);
        int slotHash = slotHash(id, keySeed);
        for (CommandTable table : tables) {
            table.find(hash, slotHash, lookup);
        }
    }

    private EarliestDueTime dueTimesOf(QueueKey queue, int source) {
        List<EarliestDueTime> sources = dueTimes.computeIfAbsent(queue, key -> new ArrayList<>(2));
        for (EarliestDueTime times : sources) {
            if (times.source == source) {
                return times;
            }
        }
        sources.add(new EarliestDueTime(source));
        return sources.get(sources.size() - 1);
    }

    private void dropBefore(long[] committed) {
        tables.removeIf(table -> table != tables.peekLast() && table.isAllBefore(committed));
        dueTimeSteps = 0;
        for (List<EarliestDueTime> sources : dueTimes.values()) {
            for (EarliestDueTime times : sources) {
                times.dropBefore(committed[times.source]);
                dueTimeSteps += times.steps();
            }
            sources.removeIf(times -> times.steps() == 0);
        }
        dueTimes.values().removeIf(List::isEmpty);
    }

    private long firstUnapplied(int source, InputSnapshot snapshot, TaskPosition task) {
        long read = source == task.partition()
                ? task.lastInputOffset()
                : source == partitions + task.partition() ? task.lastInternalOffset() : -1;
        return Math.max(snapshot.committed()[source], read + 1);
    }

    private long seedOf(Route route) {
        if (!route.equals(lastRoute)) {
            byte[] name = route.key().getBytes(StandardCharsets.UTF_8);
            lastRouteSeed = KEY_HASH.hash(name, 0, name.length, seed);
            lastRoute = route;
        }
        return lastRouteSeed;
    }

    private static long keyHash(ByteString id, long keySeed) {
        return KEY_HASH.hash(id.array(), 0, id.size(), keySeed);
    }

    private static int slotHash(ByteString id, long keySeed) {
        return SLOT_HASH.hash(id.array(), 0, id.size(), Long.hashCode(keySeed));
    }

    /** Sums up the commands that name one pending schedule. A single uncertain one makes the result uncertain. */
    private final class Lookup implements CommandTable.Visitor {
        private final InputSnapshot snapshot;
        private final TaskPosition task;
        private final CommandPosition pending;
        private final Earlier earlierCommands;
        private CommandEffect result = CommandEffect.NONE;

        Lookup(InputSnapshot snapshot, TaskPosition task, CommandPosition pending, Earlier earlierCommands) {
            this.snapshot = snapshot;
            this.task = task;
            this.pending = pending;
            this.earlierCommands = earlierCommands;
        }

        @Override
        public void visit(int source, long offset, long appendedAtMs, CommandEffect effect) {
            if (offset < firstUnapplied(source, snapshot, task) || result == CommandEffect.UNKNOWN) {
                return;
            }
            boolean samePartition = source == pending.partition();
            if (samePartition && offset == pending.offset() && appendedAtMs == pending.appendedAtMs()) {
                return;
            }
            // Offsets and times can disagree after a topic was created again, or a broker's clock went back.
            boolean later = samePartition
                    ? offset > pending.offset() && appendedAtMs >= pending.appendedAtMs()
                    : appendedAtMs > pending.appendedAtMs();
            boolean earlier = samePartition
                    ? offset < pending.offset() && appendedAtMs <= pending.appendedAtMs()
                    : appendedAtMs < pending.appendedAtMs();
            if (source >= partitions || earlierCommands == Earlier.MAY_COUNT || !(later || earlier)) {
                result = CommandEffect.UNKNOWN;
            } else if (later) {
                result = offset < certainBefore[source] ? effect : CommandEffect.UNKNOWN;
            } else if (!samePartition && earlierCommands == Earlier.ALL_APPLIED) {
                result = CommandEffect.UNKNOWN;
            }
        }
    }
}
