package dev.tarry.metrics;

import dev.tarry.config.Glob;
import dev.tarry.error.Refusal;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.Route;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The routes that match {@code metrics.routes}, each with its meters. Senders choose routes' names, so their number is
 * limited. A route keeps its meters until the process ends. For any thread.
 *
 * @param <T> the meters of one route
 */
public final class MeasuredRoutes<T> {
    public static final int MAX_ROUTES = 1_000;

    private static final Logger LOG = LoggerFactory.getLogger(MeasuredRoutes.class);

    private final List<String> patterns;
    private final Function<Route, T> register;
    private final Map<Route, T> meters = new ConcurrentHashMap<>();
    private final LogRateLimiter fullLog = new LogRateLimiter(Duration.ofHours(1));

    public MeasuredRoutes(List<String> patterns, Function<Route, T> register) {
        this.patterns = patterns;
        this.register = register;
    }

    /** Engines and bridges both write dead letters. In {@code standalone} they get the same counter. */
    public static Counter deadLetters(MeterRegistry registry, Route route) {
        return Counter.builder("tarry.route.dead.letters")
                .description("Dead letters of the route")
                .tags(tags(route))
                .register(registry);
    }

    public static Tags tags(Route route) {
        return Tags.of("route", route.key());
    }

    public boolean isEnabled() {
        return !patterns.isEmpty();
    }

    /** For a route that is known to exist. Null if it does not match, or there is no room for it. */
    public @Nullable T getOrAdd(Route route) {
        T known = meters.get(route);
        if (known != null
                || route.isConnection()
                || patterns.stream().noneMatch(glob -> Glob.matches(glob, route.key()))) {
            return known;
        }
        return add(route);
    }

    /** For a name that a refused record gave, which must not use up the limit. */
    public @Nullable T get(Route route) {
        return meters.get(route);
    }

    public Map<Route, T> all() {
        return Collections.unmodifiableMap(meters);
    }

    private synchronized @Nullable T add(Route route) {
        if (meters.size() < MAX_ROUTES) {
            return meters.computeIfAbsent(route, register);
        } else if (!meters.containsKey(route) && fullLog.allows()) {
            LOG.warn(
                    "The route {} gets no metrics, because {} routes have them already. Narrow metrics.routes, and restart.",
                    Refusal.quote(route),
                    MAX_ROUTES);
        }
        return meters.get(route);
    }
}
