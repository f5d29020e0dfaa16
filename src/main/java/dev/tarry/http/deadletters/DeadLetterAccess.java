package dev.tarry.http.deadletters;

import dev.tarry.access.TokenGrant;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.RecordParts;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import org.jspecify.annotations.Nullable;

/** Which dead letters a token may see and replay. One that belongs to no route is for admins alone. */
record DeadLetterAccess(TopicNames names, TokenGrant grant) {
    private static final CommandHeaders RECORDS = new CommandHeaders(Limits.WIDEST);

    /** Null if it names no valid route, or is another scheduler's record, whose value only looks like a command. */
    static @Nullable Route routeOf(DeadLetter letter, TopicNames names) {
        String source = letter.source();
        return source == null || source.replaceFirst("-\\d+@\\d+$", "").equals(names.schedules())
                ? letter.route()
                : null;
    }

    boolean isVisible(DeadLetter letter) {
        return grant.admin() || isAllowed(routeOf(letter, names));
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
            throw Refusal.forbidden("this dead letter is not for the routes of the token " + Refusal.quote(grant.name())
                    + " alone; use an admin's token");
        }
    }

    /** Refuses a record that cannot be read, since an engine of another release might read any route from it. */
    private static @Nullable Route routeOfCommand(RecordParts record) {
        return RECORDS.read(record.key(), record.value(), record.headers()).route();
    }

    private boolean isAllowed(@Nullable Route route) {
        return route != null && grant.allows(route);
    }
}
