package dev.tarry.schedule;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.Locale;

/** Where deliveries go. The constructor refuses a key that is not a route, with {@code bad-route}. */
public record Route(String key) {
    public static final int MAX_BYTES = 100;

    private static final int MAX_TOPIC_CHARS = 249;
    private static final String TOPIC_PREFIX = "topic:";
    private static final String CONNECTION_PREFIX = "conn-";
    private static final int CONNECTION_DIGITS = 32;

    public Route {
        if (key.startsWith(TOPIC_PREFIX)) {
            checkTopic(key.substring(TOPIC_PREFIX.length()));
        } else {
            checkName(key);
        }
    }

    /** The route to a topic of the user's own. */
    public static Route toTopic(String topic) {
        return new Route(TOPIC_PREFIX + topic);
    }

    public boolean isUserTopic() {
        return key.startsWith(TOPIC_PREFIX);
    }

    /** The topic that a {@code topic:} route names. */
    public String userTopic() {
        return key.substring(TOPIC_PREFIX.length());
    }

    /** Only the exact shape that a bridge makes is reserved: {@code conn-pool} is an ordinary route. */
    public boolean isConnection() {
        return key.length() == CONNECTION_PREFIX.length() + CONNECTION_DIGITS
                && key.startsWith(CONNECTION_PREFIX)
                && key.chars().skip(CONNECTION_PREFIX.length()).allMatch(c -> isDigit(c) || (c >= 'a' && c <= 'f'));
    }

    /** Whether the key can stand in a topic's name as it is. */
    public boolean isPlain() {
        return isTopicText(key);
    }

    /** How the names of its own topics end: {@code .mail}, or {@code -hex.} and its bytes. */
    public String topicSuffix() {
        return isPlain() ? "." + key : "-hex." + HexFormat.of().formatHex(key.getBytes(StandardCharsets.UTF_8));
    }

    /**
     * Two routes that give the same text here cannot both exist. Kafka refuses topics that differ only by . and _, and some
     * file systems confuse those that differ by case.
     */
    public String spelling() {
        return isPlain() ? key.toLowerCase(Locale.ROOT).replace('_', '.') : key;
    }

    /** For a caller who has named both. */
    public String describeCollisionWith(Route other) {
        return "the route " + Refusal.quote(key) + " differs from " + Refusal.quote(other)
                + " only by letter case or by . against _; choose another name";
    }

    @Override
    public String toString() {
        return key;
    }

    private static void checkTopic(String topic) {
        if (topic.isEmpty()
                || topic.length() > MAX_TOPIC_CHARS
                || !isTopicText(topic)
                || topic.equals(".")
                || topic.equals("..")) {
            throw new Refusal(
                    ErrorCode.BAD_ROUTE,
                    Refusal.quote(topic)
                            + " is not a Kafka topic name; after topic: write 1 to 249 of A-Z a-z 0-9 . _ -");
        }
    }

    private static void checkName(String key) {
        boolean plain = isTopicText(key);
        int bytes = plain ? key.length() : key.getBytes(StandardCharsets.UTF_8).length;
        if (bytes == 0 || bytes > MAX_BYTES) {
            throw new Refusal(
                    ErrorCode.BAD_ROUTE,
                    "the route " + Refusal.quote(key) + " has " + bytes + " bytes; use 1 to " + MAX_BYTES);
        }
        if (!plain
                && key.codePoints()
                        .anyMatch(c -> Character.isISOControl(c) || Character.getType(c) == Character.SURROGATE)) {
            throw new Refusal(
                    ErrorCode.BAD_ROUTE,
                    "the route " + Refusal.quote(key) + " has a control character or broken Unicode; remove it");
        }
    }

    private static boolean isTopicText(String text) {
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (!(isDigit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '.' || c == '_' || c == '-')) {
                return false;
            }
        }
        return true;
    }

    private static boolean isDigit(int c) {
        return c >= '0' && c <= '9';
    }
}
