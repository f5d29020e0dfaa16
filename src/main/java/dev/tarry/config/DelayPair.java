package dev.tarry.config;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.text.Durations;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;

/** One entry of {@code delay.topics}: every record of {@code source} appears on {@code target} after the delay. */
public record DelayPair(String source, String target, long delayMs) {
    static final String EXPECTED = "source:target:delay, such as orders:orders-delayed:15m";

    private static final Pattern TOPIC = Pattern.compile("(?!\\.\\.?$)[A-Za-z0-9._-]{1,249}");
    private static final int MAX_PAIRS = 32;
    private static final long MAX_DELAY_MS = Duration.ofDays(3650).toMillis();

    @Override
    public String toString() {
        return source + ":" + target;
    }

    /** @throws SettingsException naming the entry that is wrong */
    static List<DelayPair> parseAll(String text) {
        List<DelayPair> pairs = Arrays.stream(text.split(","))
                .map(String::strip)
                .filter(entry -> !entry.isEmpty())
                .map(DelayPair::parse)
                .distinct()
                .toList();
        if (pairs.size() > MAX_PAIRS) {
            throw refusal("has " + pairs.size() + " pairs; the most is " + MAX_PAIRS);
        }
        Set<String> seen = new HashSet<>();
        for (DelayPair pair : pairs) {
            if (!seen.add(pair.toString())) {
                throw refusal("gives " + pair + " two delays; keep one, or give each its own target");
            }
            if (reachableFrom(pair.target, pairs).contains(pair.source)) {
                throw refusal("has a cycle: records of " + pair.source + " would return to it through " + pair
                        + ", and be copied for ever");
            }
        }
        return pairs;
    }

    private static DelayPair parse(String entry) {
        // A delay such as 00:15:00 has colons of its own.
        String[] parts = entry.split("\\s*:\\s*", 3);
        if (parts.length < 3
                || !TOPIC.matcher(parts[0]).matches()
                || !TOPIC.matcher(parts[1]).matches()) {
            throw refusal("cannot have " + Refusal.quote(entry) + "; each entry is " + EXPECTED);
        }
        String problem;
        try {
            long delayMs = Durations.parseMs(parts[2]);
            if (parts[2].matches("[0-9.]+")) {
                problem = "the delay needs a unit, such as ms, s, m or h";
            } else if (delayMs < 1 || delayMs > MAX_DELAY_MS) {
                problem = "the delay must be from 1ms to 3650d";
            } else {
                return new DelayPair(parts[0], parts[1], delayMs);
            }
        } catch (Refusal e) {
            problem = e.getMessage();
        }
        throw refusal("cannot have " + Refusal.quote(entry) + ": " + problem);
    }

    /** The topic itself, and every topic that its records are copied to. */
    private static Set<String> reachableFrom(String topic, List<DelayPair> pairs) {
        Set<String> reached = new HashSet<>(Set.of(topic));
        for (int round = 0; round < pairs.size(); round++) {
            for (DelayPair pair : pairs) {
                if (reached.contains(pair.source)) {
                    reached.add(pair.target);
                }
            }
        }
        return reached;
    }

    private static SettingsException refusal(String problem) {
        return new SettingsException("the setting delay.topics " + problem);
    }
}
