package dev.tarry.http.deadletters;

import dev.tarry.format.DeadLetter;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a dead letter belongs to, which decides who may see it.
 *
 * @param route null if an input refused it
 * @param input the label of that team input. The route that such a letter names may be another team's
 */
record DeadLetterOwner(@Nullable Route route, @Nullable String input) {
    private static final Pattern PARTITION_AND_OFFSET = Pattern.compile("-\\d+@\\d+$");

    /** Null if it names no valid route, or is another scheduler's record, whose value only looks like a command. */
    static @Nullable DeadLetterOwner of(DeadLetter letter, TopicNames names) {
        if (letter.input() != null) {
            return new DeadLetterOwner(null, letter.input());
        }
        String source = letter.source();
        String topic =
                source == null ? null : PARTITION_AND_OFFSET.matcher(source).replaceFirst("");
        Route route = topic == null || topic.equals(names.schedules()) || topic.equals(names.internal())
                ? letter.route()
                : null;
        return route == null ? null : new DeadLetterOwner(route, null);
    }
}
