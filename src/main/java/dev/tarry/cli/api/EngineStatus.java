package dev.tarry.cli.api;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.schedule.Limits;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalLong;
import java.util.function.ToLongFunction;

/** Asks an engine for its input lag and its limits. */
public final class EngineStatus {
    private static final String PATH = "/v1/status";

    private final ApiClient api;
    private boolean hasStatusPath = true;

    public EngineStatus(ApiClient api) {
        this.api = api;
    }

    /**
     * How long ago the newest input was written that all engines have applied. An engine of the first release shows
     * that only on {@code /metrics}. Empty if neither path can be read, as behind a proxy that blocks them.
     */
    public OptionalLong lagMs() {
        return lagMs(status -> status.path("input_lag_ms").asLong());
    }

    /** The same, counting the team inputs that the token may see. */
    OptionalLong longestLagMs() {
        return lagMs(EngineStatus::longestLagIn);
    }

    private OptionalLong lagMs(ToLongFunction<JsonNode> lagIn) {
        if (hasStatusPath) {
            ApiClient.Answer answer = api.send("GET", PATH);
            hasStatusPath = answer.status() != 404 && answer.status() != 403;
            if (hasStatusPath) {
                JsonNode status = api.accepted(answer);
                return status.path("input_lag_ms").isNumber()
                        ? OptionalLong.of(lagIn.applyAsLong(status))
                        : OptionalLong.empty();
            }
        }
        OptionalDouble seconds = api.gauge("tarry_input_lag_seconds");
        return seconds.isPresent() ? OptionalLong.of(Math.round(seconds.getAsDouble() * 1000)) : OptionalLong.empty();
    }

    /** The same from one request, or 0 if its answer does not tell. */
    long lagMsNow() {
        return longestLagIn(api.getOnce(PATH).body());
    }

    private static long longestLagIn(JsonNode status) {
        long lagMs = status.path("input_lag_ms").asLong();
        for (JsonNode input : status.path("inputs")) {
            lagMs = Math.max(lagMs, input.path("lag_ms").asLong());
        }
        return lagMs;
    }

    public static Limits limitsIn(JsonNode status) {
        JsonNode limits = status.path("limits");
        return new Limits(
                limits.path("record_bytes").asInt(),
                limits.path("delay_ms").asLong(),
                limits.path("every_ms").asLong());
    }

    /** Empty if no engine answers, or it does not tell them. */
    public Optional<Limits> limits() {
        try {
            JsonNode status = api.getOnce(PATH).body();
            return status.path("limits").isObject() ? Optional.of(limitsIn(status)) : Optional.empty();
        } catch (CliException noAnswer) {
            return Optional.empty();
        }
    }
}
