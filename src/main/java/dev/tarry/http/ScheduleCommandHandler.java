package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Grant;
import dev.tarry.format.Dialect;
import dev.tarry.format.Envelope;
import dev.tarry.format.JsonFields;
import dev.tarry.format.JsonForm;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.ErrorCode;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.CommandWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Schedules, cancels and fires. Each is answered only once Kafka has it. */
final class ScheduleCommandHandler {
    private static final int PREVIEWED = 5;

    private final Limits limits;
    private final JsonForm form;
    private final CommandWriter writer;
    private final ScheduleQueryHandler reads;

    ScheduleCommandHandler(Limits limits, CommandWriter writer, ScheduleQueryHandler reads) {
        this.limits = limits;
        this.form = new JsonForm(limits);
        this.writer = writer;
        this.reads = reads;
    }

    ApiResponse submit(ApiRequest request) {
        CommandBody batch = CommandBody.of(request);
        if (batch.isSingle()) {
            return ApiResponse.json(202, send(batch.single(), request.grant()).get());
        }
        // Every line is handed to Kafka before the first is waited for.
        List<Supplier<ObjectNode>> outcomes =
                batch.lines().stream().map(line -> send(line, request.grant())).toList();
        ObjectNode answer = ApiJson.object();
        ArrayNode results = answer.arrayNode();
        int refused = 0;
        Refusal first = null;
        for (int i = 0; i < outcomes.size(); i++) {
            ObjectNode result =
                    results.addObject().put("line", batch.lines().get(i).number());
            try {
                result.setAll(outcomes.get(i).get());
            } catch (Refusal refusal) {
                result.setAll(ApiJson.error(refusal));
                first = first == null ? refusal : first;
                refused++;
            }
        }
        int status = refused == 0 ? 202 : 207;
        if (first != null && refused == outcomes.size()) {
            status = ApiResponse.statusOf(first.code());
            answer.setAll(ApiJson.error(first));
        }
        answer.put("accepted", outcomes.size() - refused).put("refused", refused);
        return ApiResponse.json(status, answer.set("results", results));
    }

    ApiResponse cancel(ApiRequest request) {
        Route route = request.sharedRoute();
        WriteFutures.await(writer.submit(new Command.Cancel(route, request.id())));
        return ApiResponse.json(202, identity(route, request.id()));
    }

    ApiResponse fire(ApiRequest request) {
        Route route = request.sharedRoute();
        reads.pending(request);
        WriteFutures.await(writer.send(request.id(), new Envelope.FireNow(route, request.id())));
        return ApiResponse.json(202, identity(route, request.id()));
    }

    /** When a schedule would fire. Nothing is written, so it needs neither a route nor an id. */
    ApiResponse preview(ApiRequest request) {
        JsonFields fields = JsonFields.parse(request.body(), Dialect.STANDARD, List.of());
        List<String> warnings = new ArrayList<>();
        if (!(form.command(fields, new Route("preview"), warnings::add) instanceof Command.Submit submit)) {
            throw new Refusal(ErrorCode.MALFORMED, "a cancel has no times");
        }
        Command.Submit named = submit.id() == null ? submit.withId(ByteString.utf8("preview")) : submit;
        ObjectNode answer = ApiJson.object();
        Schedule.plan(named, System.currentTimeMillis(), limits)
                .upcomingMs(PREVIEWED)
                .forEach(answer.putArray("times")::add);
        return ApiResponse.json(200, withWarnings(answer, warnings));
    }

    /** Starts the write. What it returns waits for the outcome, and throws it if it is a refusal. */
    private Supplier<ObjectNode> send(JsonLines.Line line, Grant grant) {
        try {
            Refusal problem = line.problem();
            if (problem != null) {
                throw problem;
            }
            List<String> warnings = new ArrayList<>();
            Command command = form.read(line.json(), warnings::add);
            Route route =
                    command instanceof Command.Submit submit ? submit.route() : ((Command.Cancel) command).route();
            if (route == null) {
                throw new Refusal(ErrorCode.BAD_ROUTE, "a cancel over HTTP needs its route; add route_key");
            }
            grant.check(route);
            CompletableFuture<CommandWriter.Stored> write = writer.submit(command);
            return () -> {
                CommandWriter.Stored stored = WriteFutures.await(write);
                ObjectNode answer = identity(route, stored.id());
                if (command instanceof Command.Submit) {
                    answer.put("fire_at", stored.fireAtMs());
                }
                return withWarnings(answer, warnings);
            };
        } catch (Refusal refusal) {
            return () -> {
                throw refusal;
            };
        }
    }

    private static ObjectNode withWarnings(ObjectNode answer, List<String> warnings) {
        if (!warnings.isEmpty()) {
            warnings.forEach(answer.putArray("warnings")::add);
        }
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
