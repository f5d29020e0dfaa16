package dev.tarry.topics.setup;

import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.AlterConfigPolicy;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** A broker's policy for new topics. How strict it is depends on the start of the topic's name. */
public final class RestrictivePolicy implements CreateTopicPolicy, AlterConfigPolicy {
    /** Allows only what Amazon documents for MSK Serverless. */
    static final String SERVERLESS = "serverless";

    /** Refuses only {@code retention.bytes} and {@code segment.ms}. */
    static final String TWO_REFUSED = "two";

    /** Insists on {@code min.insync.replicas}, and refuses {@code unclean.leader.election.enable}. */
    static final String INSISTS = "insists";

    /** Refuses {@code message.timestamp.type}, which Tarry's input must have. */
    static final String NO_TIMESTAMPS = "stamps";

    /** Refuses a {@code max.message.bytes} over 1 MiB, also as a change. */
    static final String CAPPED = "capped";

    private static final Set<String> SERVERLESS_KEYS = Set.of(
            "cleanup.policy",
            "compression.type",
            "max.message.bytes",
            "message.timestamp.difference.max.ms",
            "message.timestamp.type",
            "retention.bytes",
            "retention.ms");

    @Override
    public void validate(AlterConfigPolicy.RequestMetadata request) {
        checkSize(request.resource().name(), request.configs());
    }

    @Override
    public void validate(CreateTopicPolicy.RequestMetadata request) {
        String topic = request.topic();
        checkSize(topic, request.configs());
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

    private static void checkSize(String topic, Map<String, String> config) {
        if (topic.startsWith(CAPPED) && Integer.parseInt(config.getOrDefault("max.message.bytes", "0")) > 1 << 20) {
            throw new PolicyViolationException("Records may have 1 MiB at most");
        }
    }
}
