package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.START_MS;

import dev.tarry.engine.WrittenCommand.Kind;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.Schedule;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What the manual says that one id's commands do, applied one by one as they are written. It uses no code of the engine's. */
final class WrittenOrderModel {
    /** By route. */
    final Map<String, Pending> pending = new HashMap<>();

    /** What an {@code add} has put under a generated id, by its payload. */
    final Map<Integer, Pending> added = new HashMap<>();

    /**
     * @param regularMs when the coming occurrence would be due if it had not been moved
     * @param occurrence 0 unless it repeats
     */
    record Pending(int payload, long dueAtMs, boolean paused, long everyMs, long regularMs, long occurrence) {
        /** What the engine has stored, for comparison. */
        static Pending of(Schedule schedule) {
            Recurrence recurrence = schedule.recurrence();
            return new Pending(
                    Integer.parseInt(String.valueOf(schedule.message().payload())),
                    schedule.dueAtMs(),
                    schedule.paused(),
                    recurrence == null ? 0 : ((RepeatPattern.Every) recurrence.pattern()).periodMs(),
                    Objects.requireNonNullElse(schedule.movedFromMs(), schedule.dueAtMs()),
                    schedule.occurrence());
        }

        /** An occurrence takes the place of any that it was moved past, and those count. */
        @Nullable
        Pending next() {
            if (everyMs == 0) {
                return null;
            }
            long steps = 1 + Math.max(0, dueAtMs - regularMs) / everyMs;
            long nextMs = regularMs + steps * everyMs;
            return occurrence + steps > WrittenCommand.COUNT
                    ? null
                    : new Pending(payload, nextMs, paused, everyMs, nextMs, occurrence + steps);
        }

        private Pending movedTo(long ms) {
            return new Pending(payload, ms, paused, everyMs, everyMs == 0 ? ms : regularMs, occurrence);
        }

        private Pending with(int newPayload, boolean pause) {
            return new Pending(newPayload, dueAtMs, pause, everyMs, regularMs, occurrence);
        }

        @Override
        public String toString() {
            return "#" + payload + " due " + (dueAtMs - START_MS) + (paused ? " paused" : "")
                    + (everyMs == 0 ? "" : " as occurrence " + occurrence + " of " + (regularMs - START_MS));
        }
    }

    void apply(WrittenCommand command) {
        if (command.kind() == Kind.CANCEL_ON_EVERY_ROUTE) {
            pending.clear();
        } else if (command.kind() == Kind.CANCEL) {
            pending.remove(command.route());
        } else if (command.kind().isSchedule()) {
            long dueAtMs = command.atMs() + command.ms();
            Pending declared = new Pending(
                    command.serial(), dueAtMs, false, command.everyMs(), dueAtMs, command.everyMs() > 0 ? 1 : 0);
            pending.merge(command.route(), declared, (old, same) -> meet(old, declared, command.kind()));
        } else {
            pending.computeIfPresent(command.route(), (route, old) -> change(old, command));
        }
    }

    private Pending meet(Pending old, Pending declared, Kind kind) {
        if (kind == Kind.UPDATE) {
            boolean sameRepetition = old.everyMs() > 0 && old.everyMs() == declared.everyMs();
            return (sameRepetition ? old : declared).with(declared.payload(), old.paused());
        } else if (kind == Kind.ADD) {
            added.put(declared.payload(), declared);
        }
        return kind == Kind.REPLACE ? declared : old;
    }

    private static @Nullable Pending change(Pending old, WrittenCommand command) {
        Pending now = old;
        while (now != null && now.paused() && now.everyMs() > 0 && now.dueAtMs() <= command.atMs()) {
            now = now.next();
        }
        if (now == null) {
            return null;
        }
        return switch (command.kind()) {
            case FIRE_AT, DELAY -> now.movedTo(command.atMs() + command.ms());
            case BY -> now.movedTo(now.dueAtMs() + command.ms());
            default -> now.with(now.payload(), command.kind() == Kind.PAUSE);
        };
    }
}
