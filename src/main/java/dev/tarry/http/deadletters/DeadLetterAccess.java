package dev.tarry.http.deadletters;

import dev.tarry.access.TokenGrant;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import org.jspecify.annotations.Nullable;

/** Which dead letters a token may see and replay. One that belongs to no route and no input is for admins alone. */
record DeadLetterAccess(Settings settings, TokenGrant grant) {
    private static final CommandHeaders RECORDS = new CommandHeaders(Limits.WIDEST);

    boolean isVisible(DeadLetter letter) {
        return grant.admin() || allows(DeadLetterOwner.of(letter, new TopicNames(settings.get(SettingKeys.NAME))));
    }

    /** For a token that is not an admin's. */
    boolean allows(@Nullable DeadLetterOwner owner) {
        if (owner == null || owner.input() == null) {
            return owner != null && isAllowed(owner.route());
        }
        TeamInput input = inputLabelled(owner.input());
        return input != null && grant.covers(input.routes());
    }

    /**
     * Refuses a replay that would act on a route outside the token's. A record can name several routes, so this reads it
     * as the engine will, and does not go by the route that the letter is listed under.
     */
    void checkReplay(DeadLetter letter) {
        if (!grant.admin()
                && !isAllowed(
                        letter.wasRefused()
                                ? routeOfCommand(letter.original())
                                : letter.delivery().route())) {
            throw forbidden();
        }
    }

    /**
     * The command in a letter that a team input refused, read by that input's present settings. Not even an admin can send
     * it past them, since it would act with more rights than its sender had.
     *
     * @throws Refusal if the input would refuse it again, or is gone
     */
    Command commandFromInput(DeadLetter letter, String label) {
        TeamInput input = inputLabelled(label);
        if (input == null) {
            throw Refusal.forbidden("this dead letter came from the input " + Refusal.quote(label)
                    + ", which is no longer in the settings; add it again, or send the record anew");
        } else if (!grant.covers(input.routes())) {
            throw forbidden();
        }
        RecordParts record = letter.original();
        if (input.ignoresTombstones() && CommandHeaders.isTombstone(record.value(), record.headers())) {
            throw Refusal.malformed(
                    "this is a tombstone, and " + input.key(SettingKeys.INPUT_TOMBSTONES) + " is ignore");
        }
        Command command = new CommandDecoder(settings, input, () -> ByteString.EMPTY, null)
                .read(record.key(), record.value(), record.headers());
        if (command.route() == null) {
            throw Refusal.forbidden("a cancel with no route cannot be replayed for an input; send it to "
                    + input.topic() + " again, or cancel the id on its route");
        }
        return command;
    }

    /** Refuses a record that cannot be read, since an engine of another release might read any route from it. */
    private static @Nullable Route routeOfCommand(RecordParts record) {
        return RECORDS.read(record.key(), record.value(), record.headers()).route();
    }

    private @Nullable TeamInput inputLabelled(String label) {
        return settings.inputs().stream()
                .filter(input -> input.label().equals(label))
                .findFirst()
                .orElse(null);
    }

    private boolean isAllowed(@Nullable Route route) {
        return route != null && grant.allows(route);
    }

    private Refusal forbidden() {
        return Refusal.forbidden("this dead letter is not for the routes of the token " + Refusal.quote(grant.name())
                + " alone; use an admin's token");
    }
}
