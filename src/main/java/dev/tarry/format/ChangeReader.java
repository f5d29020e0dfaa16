package dev.tarry.format;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import java.util.EnumSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads a command that moves, pauses or resumes a pending schedule. */
final class ChangeReader {
    private static final Set<CommandField> ALLOWED = EnumSet.of(
            CommandField.KIND,
            CommandField.ROUTE,
            CommandField.FIRE_AT,
            CommandField.DELAY,
            CommandField.BY,
            CommandField.ZONE,
            CommandField.PAUSED);
    private static final String REMEDY = "; to change that, schedule it again with the same id";

    private ChangeReader() {}

    /** @param hasMessage whether it came with a payload, or in JSON with a key or headers */
    static Command.Change read(
            CommandFieldRules fields, @Nullable Route fallback, @Nullable ByteString id, boolean hasMessage) {
        if (hasMessage) {
            throw Refusal.malformed("a change keeps the payload, key and headers" + REMEDY);
        }
        for (CommandField field : CommandField.ALL) {
            if (fields.has(field) && !ALLOWED.contains(field)) {
                throw Refusal.malformed("a change does not take " + fields.name(field) + REMEDY);
            }
        }
        Route route = fields.route(fallback);
        if (route == null || id == null) {
            throw Refusal.malformed(
                    "a change needs " + fields.name(CommandField.ROUTE) + " and " + fields.name(CommandField.ID));
        }
        fields.refuseBoth(CommandField.FIRE_AT, CommandField.DELAY);
        fields.refuseBoth(CommandField.FIRE_AT, CommandField.BY);
        fields.refuseBoth(CommandField.DELAY, CommandField.BY);
        Long fireAtMs = fields.time(CommandField.FIRE_AT, fields.zone());
        Long delayMs = fields.duration(CommandField.DELAY);
        Boolean paused = fields.flag(CommandField.PAUSED);
        Long byMs = fields.duration(CommandField.BY);
        if (fireAtMs == null && delayMs == null && byMs == null && paused == null) {
            throw Refusal.malformed("there is nothing to change; give " + fields.name(CommandField.FIRE_AT)
                    + ", " + fields.name(CommandField.DELAY) + ", " + fields.name(CommandField.BY) + " or "
                    + fields.name(CommandField.PAUSED));
        }
        return new Command.Change(route, Limits.checkId(id), fireAtMs, delayMs, paused, byMs);
    }
}
