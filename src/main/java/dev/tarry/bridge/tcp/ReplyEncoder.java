package dev.tarry.bridge.tcp;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.format.JsonDialect;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Every line that the bridge sends, without its newline. */
record ReplyEncoder(JsonDialect dialect) {
    static final byte[] PING = line("ping", json -> {});
    static final byte[] PONG = line("pong", json -> {});

    private static final String EPOCH_TIME = "fire_at_epoch_ms";

    static ReplyEncoder of(Settings settings) {
        return new ReplyEncoder(
                settings.get(SettingKeys.BRIDGE_DIALECT).equals("epoch") ? JsonDialect.EPOCH : JsonDialect.STANDARD);
    }

    boolean isEpoch() {
        return dialect == JsonDialect.EPOCH;
    }

    static byte[] registered(Route route) {
        return line("registered", json -> json.writeStringField("route_key", route.key()));
    }

    byte[] cancelled(ByteString id, List<String> warnings) {
        return stored("cancelled", id, warnings);
    }

    byte[] changed(ByteString id, List<String> warnings) {
        return stored("changed", id, warnings);
    }

    private byte[] stored(String kind, ByteString id, List<String> warnings) {
        return line(kind, json -> {
            CommandJson.writeBytes(json, "id", id);
            writeWarnings(json, warnings);
        });
    }

    static byte[] error(Refusal refusal, @Nullable ByteString id) {
        return line("error", json -> {
            json.writeStringField("code", refusal.code().code());
            json.writeStringField("message", refusal.getMessage());
            if (id != null) {
                CommandJson.writeBytes(json, "id", id);
            }
        });
    }

    byte[] ack(ByteString id, long fireAtMs, Route route, List<String> warnings) {
        return line("ack", json -> {
            CommandJson.writeBytes(json, "id", id);
            json.writeNumberField(isEpoch() ? EPOCH_TIME : "fire_at", fireAtMs);
            json.writeStringField("route_key", route.key());
            writeWarnings(json, warnings);
        });
    }

    byte[] delivery(Delivery delivery, String receipt) {
        return line("delivery", json -> {
            if (isEpoch()) {
                writeEpoch(json, delivery);
                json.writeNumberField("attempt", delivery.attempt());
            } else {
                CommandJson.writeFields(json, delivery);
                json.writeNumberField("attempt", delivery.attempt());
                json.writeStringField("receipt", receipt);
            }
        });
    }

    /** Not in the epoch dialect, whose clients were written for a server that sends none. */
    private void writeWarnings(JsonGenerator json, List<String> warnings) throws IOException {
        if (!warnings.isEmpty() && !isEpoch()) {
            json.writeArrayFieldStart("warnings");
            for (String warning : warnings) {
                json.writeString(warning);
            }
            json.writeEndArray();
        }
    }

    private static void writeEpoch(JsonGenerator json, Delivery delivery) throws IOException {
        Message message = delivery.message();
        CommandJson.writeBytes(json, "id", delivery.id());
        json.writeStringField("route_key", delivery.route().key());
        json.writeNumberField(EPOCH_TIME, delivery.dueAtMs());
        ByteString payload = message.payload();
        if (payload == null) {
            json.writeNullField("payload");
        } else {
            json.writeArrayFieldStart("payload");
            for (byte value : payload.array()) {
                json.writeNumber(Byte.toUnsignedInt(value));
            }
            json.writeEndArray();
        }
        json.writeStringField("compression", message.compression().name().toLowerCase(Locale.ROOT));
        if (message.key() != null) {
            CommandJson.writeBytes(json, "key", message.key());
        }
        if (!message.headers().isEmpty()) {
            CommandJson.writeHeaders(json, message.headers());
        }
        if (delivery.occurrence() > 0) {
            json.writeNumberField("occurrence", delivery.occurrence());
        }
    }

    private static byte[] line(String kind, CommandJson.Body body) {
        return CommandJson.object(json -> {
            json.writeStringField("kind", kind);
            body.writeTo(json);
        });
    }
}
