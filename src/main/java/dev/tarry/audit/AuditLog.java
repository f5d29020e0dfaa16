package dev.tarry.audit;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.loop.LogRateLimiter;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Writes the lines of the logger {@code dev.tarry.audit}. Each is one JSON object, so a user's text cannot forge a field. For any thread. */
public final class AuditLog {
    public static final String LOGGER = "dev.tarry.audit";

    private static final Logger LOG = LoggerFactory.getLogger(LOGGER);
    private static final int REFUSALS_A_MINUTE = 100;
    private static final int MAX_TEXT_CHARS = 300;

    private final boolean enabled;
    private final Counter refusals;

    // Two limits, so that a flood of wrong tokens cannot hide what a valid one has tried.
    private final RefusalLimit ofValidTokens = new RefusalLimit();
    private final RefusalLimit ofOthers = new RefusalLimit();

    private record RefusalLimit(LogRateLimiter lines, AtomicLong leftOut) {
        RefusalLimit() {
            this(new LogRateLimiter(Duration.ofMinutes(1), REFUSALS_A_MINUTE), new AtomicLong());
        }
    }

    public AuditLog(Settings settings, MeterRegistry registry) {
        enabled = settings.get(SettingKeys.AUDIT_LOG);
        refusals = Counter.builder("tarry.access.refusals")
                .description("Requests over HTTP or TCP that had a wrong token, or were forbidden")
                .register(registry);
    }

    /**
     * @param token the token's name, never its secret; null if the caller has no valid one
     * @param forwardedFor what a proxy, or the caller itself, says that the address is
     */
    public Caller caller(@Nullable String token, String protocol, String address, @Nullable String forwardedFor) {
        return new Caller(token, protocol, address, shortened(forwardedFor));
    }

    static @Nullable String shortened(@Nullable String text) {
        return text == null || text.codePointCount(0, text.length()) <= MAX_TEXT_CHARS
                ? text
                : text.substring(0, text.offsetByCodePoints(0, MAX_TEXT_CHARS)) + "...";
    }

    /** Logs what one caller does. */
    public final class Caller {
        private final @Nullable String token;
        private final String protocol;
        private final String address;
        private final @Nullable String forwardedFor;

        private Caller(@Nullable String token, String protocol, String address, @Nullable String forwardedFor) {
            this.token = token;
            this.protocol = protocol;
            this.address = address;
            this.forwardedFor = forwardedFor;
        }

        public void log(AuditedAction action, String outcome) {
            if (!enabled || !LOG.isInfoEnabled()) {
                return;
            }
            byte[] line = CommandJson.object(json -> {
                json.writeStringField("action", action.name());
                json.writeStringField("token", token);
                json.writeStringField("from", address);
                if (forwardedFor != null) {
                    json.writeStringField("forwarded_for", forwardedFor);
                }
                json.writeStringField("via", protocol);
                action.fields().writeTo(json);
                json.writeStringField("outcome", outcome);
            });
            LOG.info("{}", new String(line, StandardCharsets.UTF_8));
        }

        /** For a write that failed. One that was forbidden is left to {@link #logIfDenied}. */
        public void logFailure(AuditedAction action, Refusal refusal) {
            if (!isDenial(refusal)) {
                // Kafka may have stored a write that it did not confirm.
                log(
                        action,
                        refusal.code() == ErrorCode.UNAVAILABLE
                                ? "unknown"
                                : refusal.code().code());
            }
        }

        /**
         * Counts a refusal with {@code unauthorized} or {@code forbidden}, and logs it unless there have been too many.
         *
         * @param request the endpoint or the kind of line. Not the caller's own text, which could hold a token
         */
        public void logIfDenied(String request, Refusal refusal) {
            if (!isDenial(refusal)) {
                return;
            }
            refusals.increment();
            RefusalLimit limit = token == null ? ofOthers : ofValidTokens;
            if (limit.lines().allows()) {
                long leftOut = limit.leftOut().getAndSet(0);
                log(
                        new AuditedAction("refusal", json -> {
                            json.writeStringField("request", request);
                            json.writeStringField("message", refusal.getMessage());
                            if (leftOut > 0) {
                                json.writeNumberField("left_out", leftOut);
                            }
                        }),
                        refusal.code().code());
            } else if (limit.leftOut().getAndIncrement() == 0) {
                log(
                        new AuditedAction(
                                "refusal",
                                json -> json.writeStringField(
                                        "message",
                                        "over " + REFUSALS_A_MINUTE
                                                + " refusals in a minute. The rest of this minute's are only"
                                                + " counted, in tarry_access_refusals_total")),
                        refusal.code().code());
            }
        }

        private static boolean isDenial(Refusal refusal) {
            return refusal.code() == ErrorCode.UNAUTHORIZED || refusal.code() == ErrorCode.FORBIDDEN;
        }
    }
}
