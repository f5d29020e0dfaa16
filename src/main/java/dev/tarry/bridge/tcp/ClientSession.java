package dev.tarry.bridge.tcp;

import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.bridge.dispatch.DeliveryBalancer;
import dev.tarry.bridge.kafka.ConsumedDelivery;
import dev.tarry.bridge.kafka.RetryPublisher;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.format.JsonFields;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.text.Durations;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one connection's requests mean, and what it has registered. For the event loop only. */
final class ClientSession {
    private static final List<String> OWN_FIELDS = List.of("token", "max_in_flight", "heartbeat", "receipt");
    private static final List<String> KINDS =
            List.of("register", "schedule", "change", "cancel", "ack", "nack", "ping", "pong");

    final Heartbeat heartbeat = new Heartbeat();

    private final ConnectionSettings connectionSettings;
    private final ReplyWriter output;
    private final CommandSubmitter submitter;
    private final DeliveryBalancer balancer;
    private final RetryPublisher retryPublisher;
    private final InFlightDeliveries inFlight;
    private final ConnectionAuth auth;
    private final Set<Route> registered = new HashSet<>();
    private @Nullable Route lastRegistered;
    private @Nullable Route ownRoute;
    private boolean ended;

    ClientSession(
            ConnectionSettings connectionSettings,
            ReplyWriter output,
            ConnectionBudget budget,
            ConnectionAuth auth,
            CommandSubmitter submitter,
            DeliveryBalancer balancer,
            RetryPublisher retryPublisher) {
        this.connectionSettings = connectionSettings;
        this.output = output;
        this.auth = auth;
        this.submitter = submitter;
        this.balancer = balancer;
        this.retryPublisher = retryPublisher;
        inFlight = new InFlightDeliveries(connectionSettings, output, budget, route -> balancer.settled(route, true));
    }

    void handle(byte[] line) {
        JsonFields fields = JsonFields.parse(line, connectionSettings.encoder().dialect(), OWN_FIELDS);
        String named = "unknown";
        try {
            named = Objects.requireNonNullElse(fields.kind(), "schedule");
            auth.present(fields.text("token"));
            String kind = kindOf(fields);
            switch (kind) {
                case "schedule", "change", "cancel" -> submit(fields, line.length);
                case "ack" -> inFlight.ack(receiptOf(fields));
                case "nack" -> nack(fields);
                case "register" -> register(fields);
                case "ping" -> output.reply(ReplyEncoder.PONG);
                case "pong" -> {}
                default ->
                    throw malformed("the kind " + Refusal.quote(kind) + " is unknown; the nearest known one is "
                            + SpellingSuggestions.nearest(kind, KINDS));
            }
        } catch (Refusal refusal) {
            auth.auditIfDenied(KINDS.contains(named) ? named : "unknown", refusal);
            refuse(refusal, fields.knownId());
        }
    }

    void refuse(Refusal refusal, @Nullable ByteString id) {
        output.reply(submitter.error(refusal, id));
    }

    void refill() {
        balancer.refill(inFlight);
    }

    /** Retries the deliveries that were not settled in time. */
    void expire(long nowMs) {
        List<ConsumedDelivery> overdue = inFlight.takeOverdue(nowMs);
        if (!overdue.isEmpty()) {
            overdue.forEach(unacked -> retryPublisher.retry(unacked, null));
            balancer.timedOut(inFlight, nowMs);
            refill();
        }
    }

    void end() {
        ended = true;
        balancer.leaveAll(inFlight);
        for (ConsumedDelivery unacked : inFlight.takeAll()) {
            if (unacked.delivery().route().isConnection()) {
                retryPublisher.orphan(unacked);
            } else if (balancer.isStopped()) {
                // The client is not at fault, so this is no failed attempt.
                unacked.drop();
            } else {
                retryPublisher.retry(unacked, null);
            }
        }
    }

    /** Refuses if the connection receives a route that its token no longer allows. */
    void checkTokens() {
        auth.check();
    }

    boolean hasGuessedTooOften() {
        return auth.hasGuessedTooOften();
    }

    int inFlight() {
        return inFlight.size();
    }

    private String kindOf(JsonFields fields) {
        String kind = fields.kind();
        if (kind == null && !connectionSettings.encoder().isEpoch()) {
            throw malformed("kind is missing; give one of register, schedule, change, cancel, ack, nack and ping");
        }
        return kind == null ? "schedule" : kind;
    }

    private void register(JsonFields fields) {
        TokenGrant grant = auth.grant();
        grant.require(Permission.RECEIVE);
        Route route = fields.route();
        if (route == null) {
            throw malformed("route_key is missing; name the route to receive");
        }
        if (route.isUserTopic()) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "a connection cannot register " + Refusal.quote(route) + "; read that topic with a Kafka consumer");
        }
        Long maxInFlight = fields.number("max_in_flight", 1, Integer.MAX_VALUE);
        Long periodMs = Heartbeat.readPeriodMs(fields);
        authorize(grant, route);
        submitter.admit(route);
        if (maxInFlight != null) {
            inFlight.limitTo(maxInFlight);
        }
        heartbeat.setPeriodIfGiven(periodMs);
        lastRegistered = route;
        output.reply(ReplyEncoder.registered(route), receive(route));
    }

    /** Notes the registration at once, and returns what starts its deliveries. */
    private Runnable receive(Route route) {
        submitter.measure(route);
        auth.receives(route);
        boolean first = !route.isConnection() && registered.add(route);
        return () -> {
            if (first && !ended) {
                balancer.join(route, inFlight);
            }
        };
    }

    private void submit(JsonFields fields, int lineBytes) {
        TokenGrant grant = auth.grant();
        grant.require(Permission.SCHEDULE);
        Route named = fields.route();
        Route route = named != null ? named : defaultRoute();
        authorize(grant, route);
        CommandSubmitter.Submission submission = submitter.submit(fields, route, auth.audit());
        boolean registers =
                submission.scheduling() && connectionSettings.encoder().isEpoch() && !route.isUserTopic();
        if (registers) {
            lastRegistered = route;
        }
        boolean receives = registers && (route.isConnection() || grant.has(Permission.RECEIVE));
        output.replyLater(submission.reply(), lineBytes, receives ? receive(route) : ReplyWriter.NOTHING);
    }

    private Route defaultRoute() {
        if (lastRegistered != null) {
            return lastRegistered;
        }
        if (ownRoute == null) {
            ownRoute = balancer.joinOwn(inFlight);
            auth.receives(ownRoute);
        }
        return ownRoute;
    }

    private void authorize(TokenGrant grant, Route route) {
        if (!route.isConnection()) {
            grant.check(route);
        } else if (!route.equals(ownRoute)) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "the route " + Refusal.quote(route) + " belongs to another connection; name an ordinary route");
        }
    }

    private void nack(JsonFields fields) {
        Long delayMs = fields.durationMs("delay");
        if (delayMs != null && delayMs > connectionSettings.maxDelayMs()) {
            throw new Refusal(
                    ErrorCode.TOO_FAR,
                    "delay is " + Durations.format(delayMs) + "; use at most "
                            + Durations.format(connectionSettings.maxDelayMs()) + " (limits.delay)");
        }
        ConsumedDelivery unacked = inFlight.take(receiptOf(fields));
        if (unacked != null) {
            balancer.settled(unacked.delivery().route(), false);
            retryPublisher.retry(unacked, delayMs);
        }
    }

    /** The receipt that an ack or a nack gives, or else that of the open delivery with its id and route. */
    private @Nullable String receiptOf(JsonFields fields) {
        String receipt = fields.text("receipt");
        if (isSet(receipt)) {
            return receipt;
        }
        ByteString id = fields.knownId();
        if (id == null) {
            throw malformed("an ack or a nack needs the delivery's id or its receipt");
        }
        return inFlight.receiptOf(id, isSet(fields.text("route_key")) ? fields.route() : null);
    }

    /** Some languages write an unset string as an empty one. */
    private static boolean isSet(@Nullable String text) {
        return text != null && !text.isEmpty();
    }

    private static Refusal malformed(String message) {
        return new Refusal(ErrorCode.MALFORMED, message);
    }
}
