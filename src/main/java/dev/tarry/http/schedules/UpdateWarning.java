package dev.tarry.http.schedules;

import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.DeclaredStart;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.IfExistsUpdate;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Schedule;
import org.jspecify.annotations.Nullable;

/** Finds out whether an update's {@code fire_at} gives other times than those that the pending repetition keeps. */
final class UpdateWarning {
    private UpdateWarning() {}

    /** The answer is the same before and after the engine has applied the update. Null if there is nothing to say. */
    static @Nullable String of(Command command, ScheduleQueryHandler reads, ApiRequest request) {
        if (!(command instanceof Command.Submit submit)
                || submit.ifExists() != IfExists.UPDATE
                || submit.id() == null) {
            return null;
        }
        long nowMs = System.currentTimeMillis();
        try {
            Schedule declared = Schedule.plan(submit, nowMs, Limits.WIDEST);
            DeclaredStart start = declared.declaredStart();
            byte[] found =
                    start != null && start.hasFireAt() ? reads.find(declared.route(), declared.id(), request) : null;
            return found != null && new CommandJson(Limits.WIDEST).read(found) instanceof Command.Submit pending
                    ? new IfExistsUpdate(Schedule.plan(pending, nowMs, Limits.WIDEST), declared).warning()
                    : null;
        } catch (Refusal unanswered) {
            // Kafka has the command, so the write must not fail.
            return "fire_at: a pending repetition keeps its times under an update, and could not be compared: "
                    + unanswered.getMessage();
        }
    }
}
