package dev.tarry.config;

import dev.tarry.schedule.Route;
import java.util.List;

/** The routes that a team input may use. They never include a TCP connection's own route. */
public record RoutePatterns(List<String> globs) {
    /** Each cancel without a route stores them, so they are kept short. */
    static final int MAX_BYTES = 4_096;

    /** Reads what {@link #text} wrote. */
    public static RoutePatterns parse(String text) {
        return new RoutePatterns(List.of(text.split(",")));
    }

    public boolean matches(Route route) {
        for (String glob : globs) {
            if (Glob.matches(glob, route.key())) {
                return !route.isConnection();
            }
        }
        return false;
    }

    /** Whether each of these patterns matches only routes that one of the others matches. */
    public boolean isCoveredBy(List<String> others) {
        return globs.stream().allMatch(glob -> others.stream().anyMatch(other -> Glob.covers(other, glob)));
    }

    /** Separated by commas, which no pattern contains. */
    public String text() {
        return String.join(",", globs);
    }
}
