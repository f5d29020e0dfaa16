package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.access.Permission;
import dev.tarry.config.Version;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Limits;
import java.util.Arrays;
import java.util.function.LongSupplier;

/** This engine's version, how far behind the engines are, what they accept, and what the caller may do. It never blocks. */
final class StatusHandler {
    private final Limits limits;
    private final LongSupplier inputLagMs;
    private volatile boolean stopping;

    StatusHandler(Limits limits, LongSupplier inputLagMs) {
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
        return ApiResponse.json(200, status);
    }
}
