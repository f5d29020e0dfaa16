package dev.tarry.topics;

import dev.tarry.config.DelayPair;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;

/**
 * The topics of the installation called {@code name}. The word after the name says what kind a topic is, and a route
 * only ever follows that word, so no route's topic can be another's retry topic or one of the others.
 */
public record TopicNames(String name) {
    private static final String ROUTE = ".route";
    private static final String RETRY = ".retry";
    private static final String PLAIN = ".";
    private static final String HEX = "-hex.";

    /** The partition that owns every schedule with this id: the one that Java's partitioner picks for it as a key. */
    public static int home(ByteString id, int partitions) {
        return Utils.toPositive(Utils.murmur2(id.array())) % partitions;
    }

    /** The same for a record of the internal topic, whose key is the id. A ping has none, and stays where it is. */
    public static int homeOfInternal(ConsumerRecord<byte[], byte[]> record, int partitions) {
        return record.key() == null || record.key().length == 0
                ? record.partition()
                : home(ByteString.wrap(record.key()), partitions);
    }

    public String schedules() {
        return name + ".schedules";
    }

    public String internal() {
        return name + ".internal";
    }

    public String deadLetters() {
        return name + ".dead-letters";
    }

    /** Kafka Streams fixes this spelling, from the application id and the store's name. */
    public String changelog() {
        return name + "-schedules-changelog";
    }

    /** The one topic that all connections' own routes share, for deliveries and retries alike. */
    public String connections() {
        return name + ".connections";
    }

    /** Each route's pause, rate and history. */
    public String controls() {
        return name + ".controls";
    }

    /** Where engines share out the rates of routes. */
    public String rateClaims() {
        return name + ".rate-claims";
    }

    /** The history of schedules. */
    public String events() {
        return name + ".events";
    }

    /** Which dead letters have been replayed. */
    public String replays() {
        return name + ".replays";
    }

    /** Where bridges report the state of their webhooks. */
    public String webhooks() {
        return name + ".webhooks";
    }

    /** On a second cluster: the follower's offsets, and whether the copy has been promoted. It starts the names of that one's other topics. */
    public String standby() {
        return name + ".standby";
    }

    public String bridgeGroup() {
        return name + ".bridge";
    }

    /** The group that reads other schedulers' topics. The engine waits for its offsets before it fires. */
    public String adaptersGroup() {
        return name + "-adapters";
    }

    /** The group that reads team inputs, and its transactional id. The engine waits for its offsets before it fires. */
    public String inputsGroup() {
        return name + "-inputs";
    }

    /** The group that reads the source of a delay pair. No topic's name has a colon, so no two pairs share one. */
    public String delayGroup(DelayPair pair) {
        return name + "-delay-" + pair.source() + ":" + pair.target();
    }

    public String topicOf(Route route) {
        return route.isUserTopic() ? route.userTopic() : ownTopic(ROUTE, route);
    }

    /** Where a bridge's retries return. A {@code topic:} route has none, since no connection can register on it. */
    public String retryTopicOf(Route route) {
        if (route.isUserTopic()) {
            throw new IllegalArgumentException("the route " + route + " has no retry topic");
        }
        return ownTopic(RETRY, route);
    }

    /** The route whose topic Tarry would call this, or null if there is none. */
    public @Nullable Route routeOf(String topic) {
        String plain = name + ROUTE + PLAIN;
        String hex = name + ROUTE + HEX;
        Route route;
        try {
            if (topic.startsWith(plain)) {
                route = new Route(topic.substring(plain.length()));
            } else if (topic.startsWith(hex)) {
                byte[] key = HexFormat.of().parseHex(topic.substring(hex.length()));
                route = new Route(new String(key, StandardCharsets.UTF_8));
            } else {
                return null;
            }
        } catch (Refusal | IllegalArgumentException e) {
            return null;
        }
        return !route.isUserTopic() && topicOf(route).equals(topic) ? route : null;
    }

    /** Whether this installation has, or could come to have, a topic of this name. */
    public boolean isOwn(String topic) {
        return fixed().contains(topic)
                || optional().contains(topic)
                || topic.equals(standby())
                || topic.startsWith(standby() + PLAIN)
                || isOfRoute(topic);
    }

    /** Whether it is named like a route's own topic, or its retry topic. */
    public boolean isOfRoute(String topic) {
        return topic.startsWith(name + ROUTE + PLAIN)
                || topic.startsWith(name + ROUTE + HEX)
                || topic.startsWith(name + RETRY + PLAIN)
                || topic.startsWith(name + RETRY + HEX);
    }

    public List<String> fixed() {
        return List.of(schedules(), internal(), changelog(), deadLetters(), connections());
    }

    /** If one of these cannot be created, only its feature is off. */
    public List<String> optional() {
        return List.of(controls(), rateClaims(), events(), replays(), webhooks());
    }

    private String ownTopic(String kind, Route route) {
        return route.isConnection() ? connections() : name + kind + route.topicSuffix();
    }
}
