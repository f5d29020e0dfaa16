package dev.tarry.bridge.kafka;

import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.security.SecureRandom;
import java.util.HexFormat;
import java.util.UUID;

/**
 * One run of one bridge, and the names that come from it.
 *
 * @param place the same for every run on this host and port
 * @param run 16 random hex digits, which also start the digits of its connections' routes
 */
public record BridgeId(String hostId, String incarnation) {
    private static final String ROUTE_PREFIX = "conn-";
    private static final int RUN_DIGITS = 16;

    public static BridgeId at(InetSocketAddress bound) {
        String where = hostName() + " " + bound.getAddress().getHostAddress() + " " + bound.getPort();
        long place =
                UUID.nameUUIDFromBytes(where.getBytes(StandardCharsets.UTF_8)).getMostSignificantBits();
        return new BridgeId(
                HexFormat.of().toHexDigits(place), HexFormat.of().toHexDigits(new SecureRandom().nextLong()));
    }

    /** The group in which all bridges share out the routes. */
    public static String group(TopicNames names) {
        return names.name() + ".bridge";
    }

    /** Where one run commits how far it has settled the deliveries of its own connections. */
    static String ownGroup(TopicNames names, String run) {
        return group(names) + "." + run;
    }

    static String runOf(Route connection) {
        return connection.key().substring(ROUTE_PREFIX.length(), ROUTE_PREFIX.length() + RUN_DIGITS);
    }

    static String runOf(String instanceId) {
        return instanceId.substring(instanceId.lastIndexOf('-') + 1);
    }

    String instanceId() {
        return hostId + "-" + incarnation;
    }

    /** Such a member is certainly dead: it had the port that this one now holds. */
    boolean succeeds(String instanceId) {
        return instanceId.startsWith(hostId + "-") && !instanceId.equals(instanceId());
    }

    Route connectionRoute(long number) {
        return new Route(ROUTE_PREFIX + incarnation + HexFormat.of().toHexDigits(number));
    }

    private static String hostName() {
        try {
            return InetAddress.getLocalHost().getHostName();
        } catch (UnknownHostException e) {
            // The message starts with the name that could not be resolved.
            return String.valueOf(e.getMessage()).split(":")[0];
        }
    }
}
