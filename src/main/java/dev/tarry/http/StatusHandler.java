package dev.tarry.http;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.server.ApiJson;
import dev.tarry.http.server.ApiRequest;
import dev.tarry.http.server.ApiResponse;
import dev.tarry.schedule.Limits;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;

/** What a bulk writer needs to know: how far behind the engines are, and what they accept. It never blocks. */
final class StatusHandler {
    private final Limits limits;
    private final MeterRegistry meters;

    StatusHandler(Limits limits, MeterRegistry meters) {
        this.limits = limits;
        this.meters = meters;
    }

    ApiResponse show(ApiRequest request) {
        Gauge lagSeconds = meters.find("tarry.input.lag.seconds").gauge();
        if (lagSeconds == null) {
            throw new Refusal(ErrorCode.UNAVAILABLE, "the engine is stopping; try another instance");
        }
        ObjectNode status = ApiJson.object().put("input_lag_ms", Math.round(lagSeconds.value() * 1000));
        status.putObject("limits")
                .put("record_bytes", limits.recordBytes())
                .put("delay_ms", limits.delayMs())
                .put("every_ms", limits.everyMs());
        return ApiResponse.json(200, status);
    }
}
