package dev.tarry.bridge.kafka;

import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.HexFormat;
import java.util.UUID;

/**
 * Identifies one bridge process, and derives its group member id, its own group and its connections' routes.
 *
 * @param hostId the same after a restart on this port, and different for two bridges that run at the same time
 * @param incarnation 16 random hex digits, new at each start; its connections' routes start with them
 */
public record BridgeId(String hostId, String incarnation) {
    private static final String ROUTE_PREFIX = "conn-";
    private static final int INCARNATION_DIGITS = 16;

    public static BridgeId at(InetSocketAddress bound) {
        return at(hostName(), networkNamespace(), bound);
    }

    static BridgeId at(String hostName, String networkNamespace, InetSocketAddress bound) {
        String where = String.join(
                " ", hostName, networkNamespace, bound.getAddress().getHostAddress(), String.valueOf(bound.getPort()));
        long hash =
                UUID.nameUUIDFromBytes(where.getBytes(StandardCharsets.UTF_8)).getMostSignificantBits();
        return new BridgeId(
                HexFormat.of().toHexDigits(hash), HexFormat.of().toHexDigits(new SecureRandom().nextLong()));
    }

    /** The group in which all bridges share out the routes. */
    public static String group(TopicNames names) {
        return names.bridgeGroup();
    }

    /** Where one incarnation commits how far it has settled the deliveries of its own connections. */
    static String ownGroup(TopicNames names, String incarnation) {
        return group(names) + "." + incarnation;
    }

    static String incarnationOf(Route connection) {
        return connection.key().substring(ROUTE_PREFIX.length(), ROUTE_PREFIX.length() + INCARNATION_DIGITS);
    }

    static String incarnationOf(String instanceId) {
        return instanceId.substring(instanceId.lastIndexOf('-') + 1);
    }

    String instanceId() {
        return hostId + "-" + incarnation;
    }

    /** Whether that member had the port that this bridge now holds, which means that it is dead. */
    boolean succeeds(String instanceId) {
        return instanceId.startsWith(hostId + "-") && !instanceId.equals(instanceId());
    }

    Route connectionRoute(long number) {
        return new Route(ROUTE_PREFIX + incarnation + HexFormat.of().toHexDigits(number));
    }

    /** Containers and cloned machines often share a host name, but never both the kernel's boot id and a namespace. */
    private static String networkNamespace() {
        try {
            return Files.readString(Path.of("/proc/sys/kernel/random/boot_id")).strip()
                    + Files.readSymbolicLink(Path.of("/proc/self/ns/net"));
        } catch (IOException | UnsupportedOperationException notLinux) {
            return "";
        }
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
