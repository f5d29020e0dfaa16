package dev.tarry.cli.server;

import dev.tarry.topics.setup.ClusterPlan;

/** A {@link ClusterPlan} as calls of Kafka's own tools. It can be run again, and leaves an existing topic as it is. */
final class ShellScript {
    private ShellScript() {}

    static String of(ClusterPlan plan, String user) {
        StringBuilder script = new StringBuilder("""
                #!/bin/sh
                # Tarry's topics and ACLs. kafka-topics.sh and kafka-acls.sh must be on the PATH, and get this script's arguments:
                #   sh FILE --bootstrap-server HOST:PORT --command-config ADMIN.properties
                set -eu
                """);
        for (ClusterPlan.Topic topic : plan.topics()) {
            script.append("\nkafka-topics.sh \"$@\" --create --if-not-exists --topic " + quoted(topic.name())
                    + " --partitions " + topic.partitions() + " --replication-factor " + topic.replicas());
            topic.config().forEach((key, value) -> script.append(" \\\n    --config " + quoted(key + "=" + value)));
            script.append('\n');
        }
        for (ClusterPlan.Acl acl : plan.acls()) {
            script.append("\nkafka-acls.sh \"$@\" --add --allow-principal " + quoted("User:" + user)
                    + " --resource-pattern-type " + (acl.isPrefix() ? "prefixed" : "literal") + " \\\n    "
                    + option(acl.resource()) + " " + quoted(acl.name()));
            acl.operations().forEach(operation -> script.append(" --operation " + operation));
            script.append('\n');
        }
        return script.toString();
    }

    private static String option(ClusterPlan.Resource resource) {
        return switch (resource) {
            case TOPIC -> "--topic";
            case GROUP -> "--group";
            case TRANSACTIONAL_ID -> "--transactional-id";
        };
    }

    private static String quoted(String word) {
        return word.matches("[\\w.:=-]+") ? word : "'" + word.replace("'", "'\\''") + "'";
    }
}
