package dev.tarry.format;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.error.ErrorCode;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.jspecify.annotations.Nullable;

/**
 * Something that happened to a schedule, as a record of the events topic. Its key is the id, its value this JSON, and it
 * has the header {@link #ROUTE_HEADER}.
 *
 * @param event {@code scheduled}, {@code replaced}, {@code changed}, {@code cancelled}, {@code ended}, {@code duplicate}, {@code delivered}, {@code attempted} or {@code dead-lettered}
 * @param dueAtMs null for a record that was refused
 * @param details the further fields of this kind of event
 */
public record HistoryEvent(
        String event,
        Route route,
        ByteString id,
        long atMs,
        @Nullable Long dueAtMs,
        CommandJson.Body details) {
    public static final String ROUTE_HEADER = "tarry-route";
    private static final CommandJson.Body NO_DETAILS = json -> {};

    /** @param schedule what is pending after the event, or was until a cancel */
    public static HistoryEvent of(String event, Schedule schedule, long atMs) {
        return new HistoryEvent(event, schedule.route(), schedule.id(), atMs, schedule.dueAtMs(), detailsOf(schedule));
    }

    /**
     * @param change {@code moved}, {@code paused}, {@code resumed} or {@code updated}
     * @param wasDueAtMs null unless the change gave it another time
     */
    public static HistoryEvent changed(String change, Schedule schedule, @Nullable Long wasDueAtMs, long atMs) {
        return new HistoryEvent("changed", schedule.route(), schedule.id(), atMs, schedule.dueAtMs(), json -> {
            json.writeStringField("change", change);
            if (wasDueAtMs != null) {
                json.writeNumberField("was_due_at", wasDueAtMs);
            }
            detailsOf(schedule).writeTo(json);
        });
    }

    /** Of a retry or a replay. */
    public static HistoryEvent cancelled(Delivery delivery, long atMs) {
        return new HistoryEvent(
                "cancelled",
                delivery.route(),
                delivery.id(),
                atMs,
                delivery.dueAtMs(),
                json -> json.writeNumberField("attempt", delivery.attempt()));
    }

    public static HistoryEvent delivered(Delivery delivery, String topic, long atMs) {
        return new HistoryEvent("delivered", delivery.route(), delivery.id(), atMs, delivery.dueAtMs(), json -> {
            json.writeStringField("topic", topic);
            if (delivery.occurrence() > 0) {
                json.writeNumberField("occurrence", delivery.occurrence());
            }
            if (delivery.attempt() > 1) {
                json.writeNumberField("attempt", delivery.attempt());
            }
        });
    }

    /**
     * A webhook's request.
     *
     * @param status 0 if no answer came
     * @param failure null after a success
     */
    public static HistoryEvent attempted(Delivery delivery, int status, @Nullable String failure, long atMs) {
        return new HistoryEvent("attempted", delivery.route(), delivery.id(), atMs, delivery.dueAtMs(), json -> {
            if (delivery.occurrence() > 0) {
                json.writeNumberField("occurrence", delivery.occurrence());
            }
            json.writeNumberField("attempt", delivery.attempt());
            if (status > 0) {
                json.writeNumberField("status", status);
            } else {
                json.writeStringField("failure", failure);
            }
        });
    }

    public static HistoryEvent deadLettered(
            Route route, ByteString id, @Nullable Long dueAtMs, ErrorCode code, long atMs) {
        return new HistoryEvent(
                "dead-lettered", route, id, atMs, dueAtMs, json -> json.writeStringField("code", code.code()));
    }

    private static CommandJson.Body detailsOf(Schedule schedule) {
        return schedule.paused() ? json -> json.writeBooleanField("paused", true) : NO_DETAILS;
    }

    public Headers headers() {
        return new RecordHeaders().add(ROUTE_HEADER, route.key().getBytes(UTF_8));
    }

    public byte[] value() {
        return CommandJson.object(json -> {
            json.writeNumberField("version", 1);
            json.writeStringField("event", event);
            json.writeStringField("route_key", route.key());
            json.writeNumberField("at", atMs);
            if (dueAtMs != null) {
                json.writeNumberField("due_at", dueAtMs);
            }
            details.writeTo(json);
        });
    }
}
