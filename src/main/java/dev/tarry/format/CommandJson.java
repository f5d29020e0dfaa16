package dev.tarry.format;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Base64;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A command as a JSON object: a record's value, a TCP line, an HTTP body or a line of an export. Reading throws
 * {@link Refusal} and nothing else. Safe to share between threads.
 */
public final class CommandJson {
    private final Limits limits;

    public CommandJson(Limits limits) {
        this.limits = limits;
    }

    /** Reads a schedule, or a change or a cancel if its {@code kind} says so. */
    public Command read(byte[] json) {
        return read(json, warning -> {});
    }

    /** @param warnings receives a text for each input that is accepted but often means something else */
    public Command read(byte[] json, Consumer<String> warnings) {
        return command(JsonFields.parse(json, JsonDialect.STANDARD, List.of()), null, warnings);
    }

    /** The same, from fields that the caller has parsed already. {@code defaultRoute} stands in for a missing route. */
    public Command command(JsonFields fields, @Nullable Route defaultRoute, Consumer<String> warnings) {
        return fields.builder.report(command(fields, defaultRoute, null, List.of()), warnings);
    }

    /** Reads what to change in a schedule that the caller has named already. The object may name only the same one. */
    public static Command.Change readChange(byte[] json, Route route, ByteString id, Consumer<String> warnings) {
        JsonFields fields = JsonFields.parse(json, JsonDialect.STANDARD, List.of());
        fields.check();
        Command.Change change = ChangeReader.read(
                fields.builder, route, CommandFieldRules.firstId(fields.knownId(), id), fields.hasMessage());
        if (!change.route().equals(route)
                || !change.id().equals(id)
                || (fields.kind() != null && !"change".equals(fields.kind()))) {
            throw Refusal.malformed("the body has another kind, route_key or id than the request; remove it");
        }
        return fields.builder.report(change, warnings);
    }

    Command readRecord(
            @Nullable ByteString key,
            byte[] value,
            List<Header> headers,
            JsonDialect dialect,
            @Nullable Route defaultRoute,
            @Nullable Consumer<String> warnings) {
        JsonFields fields = JsonFields.parse(value, dialect, List.of());
        if (!fields.isObject()) {
            throw Refusal.malformed(
                    "the record has no tarry- header, and its value is not a JSON object; add tarry-route"
                            + " and tarry-delay or tarry-fire-at, or send a null value to cancel (kcat -Z)");
        }
        fields.builder.wantsWarnings = warnings != null;
        try {
            return fields.builder.report(command(fields, defaultRoute, key, headers), warnings);
        } catch (Refusal refusal) {
            throw fields.explainEnvelope(refusal);
        }
    }

    private Command command(
            JsonFields fields, @Nullable Route defaultRoute, @Nullable ByteString defaultId, List<Header> headers) {
        String kind = fields.kind();
        ByteString id = CommandFieldRules.firstId(fields.knownId(), defaultId);
        if (kind == null || kind.equals("schedule")) {
            return fields.builder.submit(defaultRoute, id, fields.message(headers), limits);
        }
        if (kind.equals("cancel")) {
            return fields.builder.cancel(defaultRoute, id);
        }
        if (kind.equals("change")) {
            return ChangeReader.read(fields.builder, defaultRoute, id, fields.hasMessage());
        }
        throw fields.builder.unknownKind();
    }

    /** Writes fields into an object that is open. */
    @FunctionalInterface
    public interface Body {
        void writeTo(JsonGenerator json) throws IOException;
    }

    /** One object on one line, with no line end. */
    public static byte[] object(Body body) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
        try (JsonGenerator json = JsonValues.FACTORY.createGenerator(bytes)) {
            json.writeStartObject();
            body.writeTo(json);
            json.writeEndObject();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    /** What {@link #read} turns back into the same command. It has a {@code kind}, so it serves as a TCP line too. */
    public static byte[] write(Command command) {
        return object(json -> {
            json.writeStringField(
                    "kind",
                    command instanceof Command.Cancel
                            ? "cancel"
                            : command instanceof Command.Change ? "change" : "schedule");
            writeFields(json, command);
        });
    }

    /** A pending schedule, whole: reading this makes the same schedule again. */
    public static byte[] write(Schedule schedule) {
        return object(json -> {
            writeFields(json, schedule.toSubmit());
            json.writeNumberField(CommandField.DUE_AT.json, schedule.dueAtMs());
        });
    }

    /** All but {@code kind}. */
    public static void writeFields(JsonGenerator json, Command command) throws IOException {
        if (command instanceof Command.Cancel cancel) {
            writeIdentity(json, cancel.id(), cancel.route());
            if (cancel.retries()) {
                json.writeBooleanField(CommandField.RETRIES.json, true);
            }
            return;
        }
        CommandFieldWriter<IOException> sink = (field, value) -> {
            if (value instanceof Number number) {
                json.writeNumberField(field.json, number.longValue());
            } else if (value instanceof Boolean flag) {
                json.writeBooleanField(field.json, flag);
            } else {
                json.writeStringField(field.json, value.toString());
            }
        };
        if (command instanceof Command.Change change) {
            writeIdentity(json, change.id(), change.route());
            sink.putChange(change);
            return;
        }
        Command.Submit submit = (Command.Submit) command;
        writeIdentity(json, submit.id(), submit.route());
        sink.putOptions(submit);
        writePayload(json, submit.message().payload());
        writeKeyAndHeaders(json, submit.message());
    }

    /** A delivery as the bridge sends it, but for {@code kind}, {@code attempt} and {@code receipt}. */
    public static void writeFields(JsonGenerator json, Delivery delivery) throws IOException {
        writeIdentity(json, delivery.id(), delivery.route());
        json.writeNumberField(CommandField.FIRE_AT.json, delivery.dueAtMs());
        writePayload(json, delivery.message().payload());
        json.writeStringField(
                CommandField.COMPRESSION.json,
                CommandFieldRules.spell(delivery.message().compression()));
        writeKeyAndHeaders(json, delivery.message());
        if (delivery.occurrence() > 0) {
            json.writeNumberField(CommandField.OCCURRENCE.json, delivery.occurrence());
        }
    }

    /** A delivery that waits in an engine for its next attempt, at {@code nextAtMs}. */
    public static void writeWaiting(JsonGenerator json, Delivery delivery, long nextAtMs, boolean retry)
            throws IOException {
        writeFields(json, delivery);
        json.writeNumberField(CommandField.DUE_AT.json, nextAtMs);
        json.writeNumberField("attempt", delivery.attempt());
        json.writeStringField("source", retry ? "retry" : "replay");
    }

    /** Writes UTF-8 as text under {@code name}, and other bytes under {@code name_base64}. */
    public static void writeBytes(JsonGenerator json, String name, @Nullable ByteString value) throws IOException {
        String text = value == null ? null : value.text();
        if (value != null && text == null) {
            json.writeBinaryField(name + "_base64", value.array());
        } else {
            json.writeStringField(name, text);
        }
    }

    /** Reads what {@link #writeBytes} wrote. */
    public static @Nullable ByteString readBytes(JsonNode object, String name) {
        String base64 = object.path(name + "_base64").textValue();
        if (base64 != null) {
            return ByteString.wrap(Base64.getDecoder().decode(base64));
        }
        return object.hasNonNull(name) ? ByteString.utf8(object.path(name).asText()) : null;
    }

    public static void writeHeaders(JsonGenerator json, List<Header> headers) throws IOException {
        json.writeArrayFieldStart("headers");
        for (Header header : headers) {
            json.writeStartObject();
            json.writeStringField("name", header.name());
            writeBytes(json, "value", header.value());
            json.writeEndObject();
        }
        json.writeEndArray();
    }

    private static void writeIdentity(JsonGenerator json, @Nullable ByteString id, @Nullable Route route)
            throws IOException {
        if (id != null) {
            writeBytes(json, CommandField.ID.json, id);
        }
        if (route != null) {
            json.writeStringField(CommandField.ROUTE.json, route.key());
        }
    }

    private static void writePayload(JsonGenerator json, @Nullable ByteString payload) throws IOException {
        if (payload == null) {
            json.writeNullField("payload_base64");
        } else {
            json.writeBinaryField("payload_base64", payload.array());
        }
    }

    private static void writeKeyAndHeaders(JsonGenerator json, Message message) throws IOException {
        if (message.key() != null) {
            writeBytes(json, "key", message.key());
        }
        if (!message.headers().isEmpty()) {
            writeHeaders(json, message.headers());
        }
    }
}
