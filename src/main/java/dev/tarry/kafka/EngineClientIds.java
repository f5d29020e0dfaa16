package dev.tarry.kafka;

import java.util.HexFormat;
import java.util.regex.Pattern;
import org.apache.kafka.clients.admin.MemberDescription;

/**
 * Names an engine's consumers so that whoever describes the group learns each member's release and process.
 *
 * <p>Both are in the {@code client.id}. But Kafka keeps the client id of a static member's first join, whichever process
 * takes its place later. So the {@code group.instance.id} ends with a hash of the client id, and a consumer with another
 * client id is another member. Releases 0.1 and 0.2 add no hash, so their members may show a predecessor's client id.
 */
public final class EngineClientIds {
    /** Ends the {@code client.id} of an engine's main consumer. Release 0.1 has none. */
    public static final String SUFFIX = "-v3";

    private static final String SECOND_RELEASE_SUFFIX = "-v2";

    private static final Pattern MARKED = Pattern.compile(".*-consumer-v\\d+");

    private EngineClientIds() {}

    public static boolean isOfFirstRelease(String clientId) {
        return !MARKED.matcher(clientId).matches();
    }

    public static boolean isOfSecondRelease(String clientId) {
        return clientId.endsWith(SECOND_RELEASE_SUFFIX);
    }

    public static boolean isOfEarlierRelease(String clientId) {
        return isOfFirstRelease(clientId) || isOfSecondRelease(clientId);
    }

    /** @param name the {@code group.instance.id} that Kafka Streams has given the thread */
    public static String instanceId(String name, String clientId) {
        return name + hashOf(clientId);
    }

    /** Whether the member's client id is sure to be that of the consumer which holds its place now. */
    public static boolean hasCurrentClientId(MemberDescription member) {
        return member.groupInstanceId()
                .map(id -> id.endsWith(hashOf(member.clientId())))
                .orElse(true);
    }

    /** Whether an engine of any release has joined as this member under this name. */
    public static boolean isNamed(MemberDescription member, String name) {
        return member.groupInstanceId()
                .filter(id -> id.equals(name) || id.equals(instanceId(name, member.clientId())))
                .isPresent();
    }

    private static String hashOf(String clientId) {
        return "-" + HexFormat.of().toHexDigits(clientId.hashCode());
    }
}
