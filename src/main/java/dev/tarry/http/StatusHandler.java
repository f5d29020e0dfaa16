package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.config.Version;
import dev.tarry.engine.catchup.TeamInputStatus;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Limits;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/** This engine's version, how far behind the engines are, what they accept, and what the caller may do. It never blocks. */
final class StatusHandler {
    private final Limits limits;
    private final LongSupplier inputLagMs;
    private final Supplier<List<TeamInputStatus>> teamInputs;
    private volatile boolean stopping;

    StatusHandler(Limits limits, LongSupplier inputLagMs, Supplier<List<TeamInputStatus>> teamInputs) {
        this.teamInputs = teamInputs;
        this.limits = limits;
        this.inputLagMs = inputLagMs;
    }

    void stop() {
        stopping = true;
    }

    ApiResponse show(ApiRequest request) {
        if (stopping) {
            throw Refusal.unavailable("the engine is stopping; try another instance");
        }
        ObjectNode status =
                ApiJson.object().put("version", Version.CURRENT).put("input_lag_ms", inputLagMs.getAsLong());
        Arrays.stream(Permission.values())
                .filter(request.grant()::has)
                .map(Permission::text)
                .forEach(status.putArray("can")::add);
        status.putObject("limits")
                .put("record_bytes", limits.recordBytes())
                .put("delay_ms", limits.delayMs())
                .put("every_ms", limits.everyMs());
        ArrayNode inputs = status.putArray("inputs");
        teamInputs.get().stream()
                .filter(each -> request.grant().covers(each.input().routes()))
                .forEach(each -> describe(each, inputs.addObject()));
        return ApiResponse.json(200, status);
    }

    private static void describe(TeamInputStatus status, ObjectNode json) {
        json.put("label", status.input().label()).put("topic", status.input().topic());
        status.input().routes().globs().forEach(json.putArray("routes")::add);
        json.put("lag_ms", status.lagMs()).put("problem", status.problem());
    }
}
