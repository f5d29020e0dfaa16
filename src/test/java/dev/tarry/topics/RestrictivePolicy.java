package dev.tarry.topics;

import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** A broker's policy for new topics. How strict it is depends on the start of the topic's name. */
public final class RestrictivePolicy implements CreateTopicPolicy {
    /** Allows only what Amazon documents for MSK Serverless. */
    static final String SERVERLESS = "serverless";

    /** Refuses only {@code retention.bytes} and {@code segment.ms}. */
    static final String TWO_REFUSED = "two";

    /** Insists on {@code min.insync.replicas}, and refuses {@code unclean.leader.election.enable}. */
    static final String INSISTS = "insists";

    /** Refuses {@code message.timestamp.type}, which Tarry's input must have. */
    static final String NO_TIMESTAMPS = "stamps";

    private static final Set<String> SERVERLESS_KEYS = Set.of(
            "cleanup.policy",
            "compression.type",
            "max.message.bytes",
            "message.timestamp.difference.max.ms",
            "message.timestamp.type",
            "retention.bytes",
            "retention.ms");

    @Override
    public void validate(RequestMetadata request) {
        String topic = request.topic();
        Set<String> keys = request.configs().keySet();
        if ((topic.startsWith(SERVERLESS) && !SERVERLESS_KEYS.containsAll(keys))
                || (topic.startsWith(TWO_REFUSED) && (keys.contains("retention.bytes") || keys.contains("segment.ms")))
                || (topic.startsWith(INSISTS)
                        && (!keys.contains("min.insync.replicas") || keys.contains("unclean.leader.election.enable")))
                || (topic.startsWith(NO_TIMESTAMPS) && keys.contains("message.timestamp.type"))) {
            throw new PolicyViolationException("These settings are not allowed here");
        }
    }

    @Override
    public void configure(Map<String, ?> configs) {}

    @Override
    public void close() {}
}
