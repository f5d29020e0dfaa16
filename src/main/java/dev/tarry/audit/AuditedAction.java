package dev.tarry.audit;

import dev.tarry.format.CommandJson;
import dev.tarry.format.DeadLetter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a caller asked for, as the audit log names it.
 *
 * @param fields writes what it concerns. It never writes a payload, a record's key or a header
 */
public record AuditedAction(String name, CommandJson.Body fields) {
    /** Null for a schedule, which is not audited. */
    public static @Nullable AuditedAction of(Command command) {
        if (command instanceof Command.Submit) {
            return null;
        }
        return new AuditedAction(
                command instanceof Command.Cancel ? "cancel" : "change",
                json -> CommandJson.writeFields(json, command));
    }

    public static AuditedAction fire(Route route, ByteString id, boolean extra) {
        return new AuditedAction("fire", json -> {
            CommandJson.writeBytes(json, "id", id);
            json.writeStringField("route_key", route.key());
            json.writeBooleanField("extra", extra);
        });
    }

    /** @param position the dead letter's {@code partition@offset} */
    public static AuditedAction replay(String position, DeadLetter letter) {
        return new AuditedAction("replay", json -> {
            ByteString id = letter.id();
            CommandJson.writeBytes(json, "id", id == null || id.size() > Command.MAX_ID_BYTES ? null : id);
            json.writeStringField("route_key", AuditLog.shortened(letter.routeKey()));
            json.writeStringField("position", position);
        });
    }

    /** @param route null for all the routes of the caller's token */
    public static AuditedAction export(@Nullable Route route) {
        return new AuditedAction(
                "export", json -> json.writeStringField("route_key", route == null ? null : route.key()));
    }

    /** @param changes each field's new value, as the API shows it */
    public static AuditedAction routeChange(Route route, Map<String, String> changes) {
        return new AuditedAction("route-change", json -> {
            json.writeStringField("route_key", route.key());
            for (Map.Entry<String, String> change : changes.entrySet()) {
                switch (change.getKey()) {
                    case "paused" -> json.writeBooleanField("paused", Boolean.parseBoolean(change.getValue()));
                    case "partitions" -> json.writeNumberField("partitions", Integer.parseInt(change.getValue()));
                    default -> json.writeStringField(change.getKey(), change.getValue());
                }
            }
        });
    }
}
