package dev.tarry.http.schedules;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.audit.AuditedAction;
import dev.tarry.controls.RouteControl;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.JsonDialect;
import dev.tarry.format.JsonFields;
import dev.tarry.format.JsonLines;
import dev.tarry.format.TraceHeaders;
import dev.tarry.http.cluster.OutcomeWaiter;
import dev.tarry.http.cluster.RetryCountQuery.Counts;
import dev.tarry.http.cluster.RollingUpgradeCheck;
import dev.tarry.http.routes.RouteSuggestions;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.http.server.WriteFutures;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.ValueChecks;
import dev.tarry.schedule.WriteOutcome;
import dev.tarry.schedule.text.Times;
import dev.tarry.topics.writer.CommandWriter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.jspecify.annotations.Nullable;

/** Schedules, changes, cancels and fires. Each is answered only once Kafka has it, or with {@code wait} an engine. */
public final class ScheduleCommandHandler {
    private static final int PREVIEWED = 5;
    private static final Duration FOR_DELIVERY = Duration.ofSeconds(1);
    private static final Duration FOR_RETRIES_TO_END = Duration.ofSeconds(3);

    private final Limits limits;
    private final CommandJson form;
    private final CommandWriter writer;
    private final ScheduleQueryHandler reads;
    private final OutcomeWaiter waiter;
    private final RetryWatcher waiting;
    private final RollingUpgradeCheck upgrade;
    private final RouteControlLookup controls;
    private final RouteSuggestions suggestions;

    public ScheduleCommandHandler(
            Limits limits,
            CommandWriter writer,
            ScheduleQueryHandler reads,
            OutcomeWaiter waiter,
            RetryWatcher waiting,
            RollingUpgradeCheck upgrade,
            RouteControlLookup controls,
            RouteSuggestions suggestions) {
        this.limits = limits;
        this.form = new CommandJson(limits);
        this.writer = writer;
        this.reads = reads;
        this.waiter = waiter;
        this.waiting = waiting;
        this.upgrade = upgrade;
        this.controls = controls;
        this.suggestions = suggestions;
    }

    public ApiResponse submit(ApiRequest request) {
        CommandBatch batch = CommandBatch.of(request);
        if (batch.isSingle()) {
            return ApiResponse.json(202, send(batch.single(), request, true).get());
        } else if (request.query().flag("wait")) {
            throw Refusal.malformed("wait=true is for a single command; send one JSON object, or leave it out");
        }
        // Every line is handed to Kafka before the first is waited for.
        List<Supplier<ObjectNode>> outcomes =
                batch.lines().stream().map(line -> send(line, request, false)).toList();
        return batch.response(outcomes, request);
    }

    public ApiResponse cancel(ApiRequest request) {
        boolean retries = request.query().flag("retries") || hasRetriesInBody(request);
        return ApiResponse.json(
                202,
                write(new Command.Cancel(request.sharedRoute(), request.id(), retries), request, List.of())
                        .get());
    }

    public ApiResponse change(ApiRequest request) {
        List<String> warnings = new ArrayList<>();
        Command.Change change =
                CommandJson.readChange(request.body(), request.sharedRoute(), request.id(), warnings::add);
        refuseIfDone(request);
        // With wait the engine says whether it is pending, and sees a schedule that was written just before.
        if (!request.query().flag("wait")) {
            requirePending(request);
        }
        return acceptedIfFound(write(change, request, warnings).get(), request);
    }

    public ApiResponse fire(ApiRequest request) {
        Route route = request.sharedRoute();
        boolean wait = request.query().flag("wait");
        if (controls.of(route).paused()) {
            throw new Refusal(
                    ErrorCode.CONFLICT,
                    "the route " + Refusal.quote(route) + " is paused, so nothing was fired; resume it first");
        }
        JsonNode pending = ApiJson.read(requirePending(request));
        boolean extra = request.query().flag("extra");
        if (extra && !pending.has("next_occurrence")) {
            throw new Refusal(
                    ErrorCode.CONFLICT,
                    "the schedule " + Refusal.quote(request.id())
                            + " does not repeat, so nothing was fired; leave out extra");
        } else if (extra) {
            upgrade.requireCurrentEngines("an extra run");
        }
        InternalCommand.FireNow fire = new InternalCommand.FireNow(route, request.id(), extra);
        return acceptedIfFound(
                request.audited(AuditedAction.fire(route, fire.id(), extra), () -> fireAndWait(fire, wait, request)),
                request);
    }

    /** When a schedule would fire. Nothing is written, so it needs neither a route nor an id. */
    public ApiResponse preview(ApiRequest request) {
        JsonFields fields = JsonFields.parse(request.body(), JsonDialect.STANDARD, List.of());
        List<String> warnings = new ArrayList<>();
        if (!(form.command(fields, new Route("preview"), warnings::add) instanceof Command.Submit submit)) {
            throw Refusal.malformed("only a schedule has times");
        }
        Command.Submit named = submit.id() == null ? submit.withId(ByteString.utf8("preview")) : submit;
        ObjectNode answer = ApiJson.object();
        Schedule.plan(named, System.currentTimeMillis(), limits)
                .upcomingMs(PREVIEWED)
                .forEach(answer.putArray("times")::add);
        return ApiResponse.json(200, withWarnings(answer, warnings));
    }

    private ObjectNode fireAndWait(InternalCommand.FireNow fire, boolean wait, ApiRequest request) {
        RecordMetadata at = WriteFutures.await(writer.fire(fire));
        ObjectNode answer = identity(fire.route(), fire.id());
        if (wait && waiter.addOutcome(answer, at.partition(), true, at.offset(), request) == WriteOutcome.FIRED) {
            noteIfQueued(answer, fire.route(), request);
        }
        return answer;
    }

    /** Starts the write. What it returns waits for the outcome, and throws it if it is a refusal. */
    private Supplier<ObjectNode> send(JsonLines.Line line, ApiRequest request, boolean single) {
        try {
            Refusal problem = line.problem();
            if (problem != null) {
                throw problem;
            }
            List<String> warnings = new ArrayList<>();
            Command read = form.read(line.json(), warnings::add);
            Command command = read instanceof Command.Submit submit ? withTrace(submit, request) : read;
            Supplier<ObjectNode> write = write(command, request, warnings);
            return single ? () -> withUpdateWarning(write.get(), command, request) : write;
        } catch (Refusal refusal) {
            return () -> {
                throw refusal;
            };
        }
    }

    /** A proxy can add a trace unknown to the sender, so it must not push a schedule over a limit. */
    private Command.Submit withTrace(Command.Submit submit, ApiRequest request) {
        if (request.trace().isEmpty()) {
            return submit;
        }
        Command.Submit traced = submit.withMessage(TraceHeaders.addTo(submit.message(), request.trace()));
        try {
            limits.check(traced);
            return traced;
        } catch (Refusal tooLarge) {
            return submit;
        }
    }

    private ObjectNode withUpdateWarning(ObjectNode answer, Command command, ApiRequest request) {
        Optional.ofNullable(UpdateWarning.of(command, reads, request))
                .ifPresent(warning -> ApiJson.warn(answer, warning));
        return answer;
    }

    private Supplier<ObjectNode> write(Command asked, ApiRequest request, List<String> warnings) {
        Route route = asked.route();
        if (route == null) {
            throw new Refusal(ErrorCode.BAD_ROUTE, "a cancel over HTTP needs its route; add route_key");
        }
        request.grant().check(route);
        boolean wait = request.query().flag("wait");
        upgrade.requireEnginesFor(asked);
        Command command =
                asked instanceof Command.Change change && change.byMs() != null ? checked(change, request) : asked;
        Counts before = wait && command instanceof Command.Cancel cancel && cancel.retries()
                ? waiting.count(route, cancel.id(), request)
                : null;
        CompletableFuture<CommandWriter.Stored> write = writer.submit(command);
        Supplier<ObjectNode> answered = () -> {
            CommandWriter.Stored stored = WriteFutures.await(write);
            ObjectNode answer = identity(route, stored.id());
            if (command instanceof Command.Submit || (command instanceof Command.Change change && change.setsTime())) {
                answer.put("fire_at", stored.fireAtMs());
            }
            withWarnings(answer, stored.addWarningTo(warnings));
            WriteOutcome outcome = wait && !route.isConnection()
                    ? waiter.addOutcome(answer, stored.partition(), false, stored.offset(), request)
                    : null;
            if (outcome != null && command instanceof Command.Cancel cancel) {
                addRetrying(answer, route, cancel, before, request);
            }
            if (outcome == WriteOutcome.NOT_FOUND) {
                Optional.ofNullable(suggestions.nearest(route, request.grant()))
                        .ifPresent(nearest -> answer.put("nearest_route", nearest));
            }
            return answer;
        };
        AuditedAction action = AuditedAction.of(asked);
        return action == null ? answered : () -> request.audited(action, answered);
    }

    /**
     * An engine of release 0.2 cannot move a schedule by a duration, so while one runs, the time is worked out here.
     * A single change is also checked against the limits, which spares a dead letter.
     */
    private Command.Change checked(Command.Change change, ApiRequest request) {
        boolean forOldEngine = upgrade.hasSecondRelease();
        if (!forOldEngine && !request.query().flag("wait")) {
            return change;
        }
        byte[] found = reads.find(change.route(), change.id(), request);
        if (found == null) {
            if (forOldEngine) {
                throw new Refusal(
                        ErrorCode.NOT_FOUND,
                        "nothing is pending with the id " + Refusal.quote(change.id()) + " on the route "
                                + Refusal.quote(change.route()));
            }
            return change;
        }
        JsonNode pending = ApiJson.read(found);
        long pendingMs = Times.parseMs(pending.path("fire_at").asText(), null);
        long nowMs = System.currentTimeMillis();
        if (forOldEngine
                && pending.path("paused").asBoolean()
                && pending.has("next_occurrence")
                && pendingMs <= nowMs) {
            // The stored time is that of an occurrence which the pause has skipped. Counting from it would fire early.
            upgrade.requireCurrentEngines("a change by a duration to a repetition that is paused past its time");
        }
        Command.Change timed = change.from(pendingMs, nowMs, limits);
        return forOldEngine ? timed : change;
    }

    /** @param before null unless the cancel is for retries too, and they could be counted */
    private void addRetrying(
            ObjectNode answer, Route route, Command.Cancel cancel, @Nullable Counts before, ApiRequest request) {
        Counts left = waiting.await(
                route, cancel.id(), request, FOR_RETRIES_TO_END, counts -> !cancel.retries() || counts.all() == 0);
        if (left != null) {
            answer.put("retrying", left.all());
        }
        if (before != null && before.all() > 0) {
            answer.put("outcome", WriteOutcome.CANCELLED.text());
        } else if (before == null && cancel.retries()) {
            ApiJson.warn(
                    answer,
                    "the outcome is that of the schedule alone; any retries are ended too, but could not be counted");
        } else if (cancel.retries() && answer.path("outcome").asText().equals(WriteOutcome.NOT_FOUND.text())) {
            ApiJson.warn(
                    answer,
                    "a delivery may still be on the route's topic or with a client; if it fails, it is not retried");
        }
    }

    private void noteIfQueued(ObjectNode answer, Route route, ApiRequest request) {
        Counts left = waiting.await(route, request.id(), request, FOR_DELIVERY, counts -> counts.replays() == 0);
        Rate rate = controls.of(route).rate();
        if (left == null ? rate != null : left.replays() > 0) {
            answer.put("outcome", WriteOutcome.QUEUED.text());
            ApiJson.warn(
                    answer,
                    rate != null
                            ? "its delivery takes its turn under the route's rate of "
                                    + controls.of(route).valueOf(RouteControl.Field.RATE)
                            : "its delivery has not been written yet; the route's state says if something holds it up");
        }
    }

    /** The rest of a cancel's body is ignored, whatever it is. */
    private static boolean hasRetriesInBody(ApiRequest request) {
        JsonNode retries;
        try {
            retries = ApiJson.readSmall(request.body()).path("retries");
        } catch (Refusal notJson) {
            return false;
        }
        return !retries.isMissingNode() && !retries.isNull() && ValueChecks.parseFlag("retries", retries.asText());
    }

    /** Lets a caller send a change by a duration again after a lost answer, as a browser does by itself. */
    private void refuseIfDone(ApiRequest request) {
        String time = request.query().text("unless_due_at");
        if (time == null) {
            return;
        }
        long dueAtMs = Times.parseMs(time, null);
        byte[] found = reads.find(request);
        if (found != null && ApiJson.read(found).path("due_at").asLong() == dueAtMs) {
            throw new Refusal(
                    ErrorCode.CONFLICT,
                    "it is already due at " + Times.format(dueAtMs)
                            + " (unless_due_at), so this request changed nothing");
        }
    }

    private byte[] requirePending(ApiRequest request) {
        byte[] found = reads.find(request);
        if (found == null) {
            throw notFound(request);
        }
        return found;
    }

    private ApiResponse acceptedIfFound(ObjectNode answer, ApiRequest request) {
        return answer.path("outcome").asText().equals(WriteOutcome.NOT_FOUND.text())
                ? ApiResponse.json(404, answer.<ObjectNode>setAll(ApiJson.error(notFound(request))))
                : ApiResponse.json(202, answer);
    }

    private Refusal notFound(ApiRequest request) {
        return ScheduleQueryHandler.notFound(request, suggestions.hint(request.route(), request.grant()));
    }

    private static ObjectNode withWarnings(ObjectNode answer, List<String> warnings) {
        warnings.forEach(warning -> ApiJson.warn(answer, warning));
        return answer;
    }

    private static ObjectNode identity(Route route, ByteString id) {
        String text = id.text();
        ObjectNode json = text != null
                ? ApiJson.object().put("id", text)
                : ApiJson.object().put("id_base64", id.array());
        return json.put("route_key", route.key());
    }
}
