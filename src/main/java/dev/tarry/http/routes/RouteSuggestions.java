package dev.tarry.http.routes;

import dev.tarry.access.TokenGrant;
import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.Route;
import dev.tarry.topics.routes.RouteTopicCache;
import java.util.List;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/** Tells a caller who has mistyped a route which one they may have meant. It names only routes that their token allows. */
public final class RouteSuggestions {
    private final RouteTopicCache directory;

    public RouteSuggestions(RouteTopicCache directory) {
        this.directory = directory;
    }

    /** Null if the route has a topic, or there is none to suggest. It blocks. */
    public @Nullable String nearest(Route route, TokenGrant grant) {
        if (route.isUserTopic() || directory.routes().contains(route)) {
            return null;
        }
        try {
            directory.listNow();
        } catch (KafkaException e) {
            return null;
        }
        List<String> allowed = directory.routes().stream()
                .filter(grant::allows)
                .map(Route::key)
                .sorted()
                .toList();
        return allowed.isEmpty() || allowed.contains(route.key())
                ? null
                : SpellingSuggestions.nearest(route.key(), allowed);
    }

    /** The end of a message, or nothing. */
    public String hint(Route route, TokenGrant grant) {
        String nearest = nearest(route, grant);
        return nearest == null ? "" : ". There is no such route; the nearest is " + Refusal.quote(nearest);
    }
}
