package dev.tarry.bridge.tcp;

import dev.tarry.audit.AuditLog;
import dev.tarry.audit.AuditedAction;
import dev.tarry.bridge.common.BridgeMetrics;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.JsonFields;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.writer.CommandWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Writes TCP clients' schedules, changes and cancels to Kafka, and makes the replies to them. */
public final class CommandSubmitter {

    /**
     * @param reply completes, on any thread, once Kafka has answered; it never fails
     * @param scheduling whether it is a schedule that was not refused at once
     */
    record Submission(CompletableFuture<byte[]> reply, boolean scheduling) {}

    private final CommandJson form;
    private final ReplyEncoder encoder;
    private final CommandWriter writer;
    private final RouteTopics routes;
    private final BridgeMetrics metrics;

    public CommandSubmitter(Settings settings, CommandWriter writer, RouteTopics routes, BridgeMetrics metrics) {
        form = new CommandJson(settings.limits());
        encoder = ReplyEncoder.of(settings);
        this.writer = writer;
        this.routes = routes;
        this.metrics = metrics;
    }

    /** @throws Refusal if the fields are not a command */
    Submission submit(JsonFields fields, Route route, AuditLog.Caller audit) {
        List<String> warnings = new ArrayList<>();
        Command command = form.command(fields, route, warnings::add);
        ByteString givenId = fields.knownId();

        AuditedAction action = AuditedAction.of(command);
        CompletableFuture<CommandWriter.Stored> write = writer.submit(command);
        // The audit line is written before the reply. So a log that is read slowly delays replies, and loses no line.
        CompletableFuture<byte[]> reply = write.handle((stored, failure) -> {
            if (failure != null) {
                Refusal refusal = asRefusal(failure);
                audit.logIfDenied(action == null ? "schedule" : action.name(), refusal);
                if (action != null) {
                    audit.logFailure(action, refusal);
                }
                return error(refusal, givenId);
            } else if (action != null) {
                audit.log(action, "accepted");
            }
            metrics.commands.increment();
            if (command instanceof Command.Change) {
                return encoder.changed(stored.id(), stored.addWarningTo(warnings));
            }
            return command instanceof Command.Cancel
                    ? encoder.cancelled(stored.id(), warnings)
                    : encoder.ack(stored.id(), stored.fireAtMs(), route, stored.addWarningTo(warnings));
        });
        return new Submission(reply, command instanceof Command.Submit && !write.isCompletedExceptionally());
    }

    /** @throws Refusal if the route cannot have a topic */
    void admit(Route route) {
        routes.admit(route);
    }

    /** For a route that a client receives. */
    void measure(Route route) {
        metrics.registered(route);
    }

    boolean isWriterCrowded() {
        return writer.isCrowded();
    }

    /** Counts the error, and returns its line. */
    byte[] error(Refusal refusal, @Nullable ByteString id) {
        metrics.error(refusal.code());
        return ReplyEncoder.error(refusal, id == null || id.size() > Command.MAX_ID_BYTES ? null : id);
    }

    private static Refusal asRefusal(Throwable failure) {
        return failure instanceof Refusal refusal
                ? refusal
                : new Refusal(ErrorCode.UNAVAILABLE, "the write failed (" + failure + "); try again with the same id");
    }
}
