package dev.tarry.topics.routes;

import dev.tarry.config.Glob;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Which routes may be used. It knows the route topics that were last listed, and the routes claimed since. */
final class RouteAdmission {
    private static final Logger log = LoggerFactory.getLogger(RouteAdmission.class);
    private static final int MAX_LOGGED_COLLISIONS = 100;
    private static final long COLLISION_LOG_NANOS = Duration.ofMinutes(10).toNanos();
    private static final int MAX_REMEMBERED_USER_TOPICS = 10_000;
    private static final long CLAIM_NANOS = Duration.ofMinutes(10).toNanos();

    private final TopicNames names;
    private final int maxRoutes;
    private final List<String> allowed;
    private final Set<String> inputs = new HashSet<>();

    private final Set<Route> known = ConcurrentHashMap.newKeySet();
    private final Set<Route> userTopics = ConcurrentHashMap.newKeySet();

    // Guarded by this.
    private final Map<Route, Long> claimedAtNanos = new HashMap<>();
    private final Map<String, Route> bySpelling = new HashMap<>();
    private final Set<Route> loggedCollisions = new HashSet<>();
    private long collisionsSinceNanos = System.nanoTime();
    private Set<Route> listed = new HashSet<>();

    RouteAdmission(Settings settings, TopicNames names) {
        this.names = names;
        maxRoutes = settings.get(SettingKeys.ROUTES_MAX);
        allowed = settings.get(SettingKeys.TOPICS_ALLOWED);
        inputs.addAll(settings.get(SettingKeys.INPUT_ETF1_TOPICS));
        inputs.addAll(settings.get(SettingKeys.INPUT_SKY_TOPICS));
        settings.inputs().forEach(input -> inputs.add(input.topic()));
    }

    /** Returns whether the route is new, so that its topic has to be created. */
    boolean admit(Route route) {
        if (route.isUserTopic()) {
            checkUserTopic(route);
            return false;
        }
        return !known.contains(route) && !route.isConnection() && claim(route);
    }

    /** Refuses as {@link #admit} does, but claims nothing. */
    void check(Route route) {
        if (route.isUserTopic()) {
            checkUserTopic(route);
        } else if (!known.contains(route) && !route.isConnection()) {
            checkNew(route);
        }
    }

    void checkUserTopic(Route route) {
        if (userTopics.contains(route)) {
            return;
        }
        String topic = route.userTopic();
        if (inputs.contains(topic) || topic.equals(names.schedules())) {
            throw forbidden(topic, "is one of Tarry's inputs; deliver to another topic");
        }
        if (names.isOwn(topic)) {
            throw forbidden(topic, "is one of Tarry's own; name the route itself, without topic:, or another topic");
        }
        if (topic.startsWith("__")) {
            throw forbidden(topic, "is one of Kafka's own; deliver to another topic");
        }
        if (allowed.stream().noneMatch(glob -> Glob.matches(glob, topic))) {
            throw forbidden(topic, "does not match the setting topics.allowed; add it there, or use an ordinary route");
        }
        if (userTopics.size() < MAX_REMEMBERED_USER_TOPICS) {
            userTopics.add(route);
        }
    }

    /**
     * The refusal for a route whose topic name would collide with another route's, or null. It does not name the other
     * route, which the sender's token may not cover. The log does.
     */
    synchronized @Nullable Refusal collisionOf(Route route) {
        Route other = bySpelling.get(route.spelling());
        if (other == null || other.equals(route) || listed.contains(route)) {
            return null;
        }
        if (System.nanoTime() - collisionsSinceNanos > COLLISION_LOG_NANOS) {
            collisionsSinceNanos = System.nanoTime();
            loggedCollisions.clear();
        }
        if (loggedCollisions.size() < MAX_LOGGED_COLLISIONS && loggedCollisions.add(route)) {
            log.warn(
                    "Refused the route {}: it differs from the existing route {} only by letter case or by . against _",
                    Refusal.quote(route),
                    Refusal.quote(other));
        }
        return new Refusal(
                ErrorCode.BAD_ROUTE,
                "the route " + Refusal.quote(route) + " differs from an existing route only by letter case or by ."
                        + " against _; choose another name, or ask the operator, whose log names that route");
    }

    /** Replaces the list of the cluster's topics. A new route stays claimed until its topic is in that list. */
    synchronized void listed(Collection<String> topics, long nowNanos) {
        Set<Route> routes = new HashSet<>();
        bySpelling.clear();
        for (String topic : topics) {
            Route route = names.routeOf(topic);
            if (route != null) {
                routes.add(route);
                bySpelling.put(route.spelling(), route);
            }
        }
        listed = routes;
        claimedAtNanos
                .entrySet()
                .removeIf(claim ->
                        bySpelling.containsKey(claim.getKey().spelling()) || nowNanos - claim.getValue() > CLAIM_NANOS);
        claimedAtNanos.keySet().forEach(route -> bySpelling.put(route.spelling(), route));
        known.addAll(routes);
        known.removeIf(route -> !routes.contains(route) && !claimedAtNanos.containsKey(route));
    }

    /** Adds a claimed route to the list once its topic exists, without waiting for the next listing. */
    synchronized void found(String topic) {
        Route route = claimedAtNanos.isEmpty() ? null : names.routeOf(topic);
        if (route != null && claimedAtNanos.containsKey(route)) {
            listed.add(route);
        }
    }

    synchronized Set<Route> routes() {
        return Set.copyOf(listed);
    }

    private synchronized boolean claim(Route route) {
        if (known.contains(route)) {
            return false;
        }
        checkNew(route);
        claimedAtNanos.put(route, System.nanoTime());
        bySpelling.put(route.spelling(), route);
        known.add(route);
        return true;
    }

    private void checkNew(Route route) {
        Refusal collision = collisionOf(route);
        if (collision != null) {
            throw collision;
        }
        if (known.size() >= maxRoutes) {
            throw new Refusal(
                    ErrorCode.TOO_MANY_ROUTES,
                    "the route " + Refusal.quote(route) + " would be one more than routes.max=" + maxRoutes
                            + "; use an existing route, delete the topics of unused ones, or raise the setting");
        }
    }

    private static Refusal forbidden(String topic, String why) {
        return new Refusal(ErrorCode.FORBIDDEN, "the topic " + Refusal.quote(topic) + " " + why);
    }
}
