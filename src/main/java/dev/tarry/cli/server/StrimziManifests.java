package dev.tarry.cli.server;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.error.Refusal;
import dev.tarry.topics.setup.ClusterPlan;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.zip.CRC32;

/** A {@link ClusterPlan} as Strimzi's {@code KafkaTopic} and {@code KafkaUser} resources. */
final class StrimziManifests {
    /** A name in Kubernetes. One that has a label's length can also name the user's Secret and be a label's value. */
    private static final Pattern NAME =
            Pattern.compile("(?=.{1,63}$)[a-z0-9]([a-z0-9-]*[a-z0-9])?(\\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*");

    private static final int MAX_READABLE_CHARS = 50;

    private StrimziManifests() {}

    static String of(ClusterPlan plan, String user, String cluster) {
        requireName("--user", user);
        requireName("--cluster", cluster);
        StringBuilder yaml = new StringBuilder();
        for (ClusterPlan.Topic topic : plan.topics()) {
            yaml.append(head("KafkaTopic", resourceName(topic.name()), cluster))
                    .append("  topicName: \"" + topic.name() + "\"\n")
                    .append("  partitions: " + topic.partitions() + "\n")
                    .append("  replicas: " + topic.replicas() + "\n")
                    .append("  config:\n");
            topic.config().forEach((key, value) -> yaml.append("    " + key + ": \"" + value + "\"\n"));
        }
        yaml.append(head("KafkaUser", user, cluster))
                .append("  authentication:\n    type: scram-sha-512\n")
                .append("  authorization:\n    type: simple\n    acls:\n");
        for (ClusterPlan.Acl acl : plan.acls()) {
            yaml.append("      - resource: {type: " + type(acl.resource()) + ", name: \"" + acl.name()
                            + "\", patternType: " + (acl.isPrefix() ? "prefix" : "literal") + "}\n")
                    .append("        operations: " + acl.operations() + "\n");
        }
        return yaml.toString();
    }

    private static String head(String kind, String name, String cluster) {
        return """
                ---
                apiVersion: kafka.strimzi.io/v1
                kind: %s
                metadata:
                  name: "%s"
                  labels:
                    strimzi.io/cluster: "%s"
                spec:
                """.formatted(kind, name, cluster);
    }

    /** A topic's name may have capitals and underscores, and be longer. The checksum keeps two such names apart. */
    private static String resourceName(String topic) {
        if (NAME.matcher(topic).matches()) {
            return topic;
        }
        CRC32 checksum = new CRC32();
        checksum.update(topic.getBytes(StandardCharsets.UTF_8));
        String readable = topic.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]+", "-");
        return readable.substring(0, Math.min(readable.length(), MAX_READABLE_CHARS)) + "-"
                + HexFormat.of().toHexDigits((int) checksum.getValue());
    }

    private static String type(ClusterPlan.Resource resource) {
        return switch (resource) {
            case TOPIC -> "topic";
            case GROUP -> "group";
            case TRANSACTIONAL_ID -> "transactionalId";
        };
    }

    private static void requireName(String option, String name) {
        if (!NAME.matcher(name).matches()) {
            throw CliException.usage(Refusal.quote(name) + " cannot name a resource in Kubernetes; give " + option
                    + " a name of up to 63 lower-case letters, digits, - and .");
        }
    }
}
