package dev.tarry.topics.setup;

import dev.tarry.config.DelayPair;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.Webhook;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.stream.Stream;
import org.apache.kafka.common.config.TopicConfig;

/**
 * The topics and ACLs that an installation needs on a cluster where Tarry may create nothing. It comes from the settings
 * alone, and the topics are those that Tarry would create itself.
 *
 * @param notes what the operator has to do besides
 */
public record ClusterPlan(List<Topic> topics, List<Acl> acls, List<String> notes) {
    public record Topic(String name, int partitions, int replicas, SortedMap<String, String> config) {}

    public enum Resource {
        TOPIC,
        GROUP,
        TRANSACTIONAL_ID
    }

    /** @param operations as Kafka's tools spell them */
    public record Acl(Resource resource, String name, boolean isPrefix, List<String> operations) {}

    /** @param named the routes that are to have topics, besides those of webhooks */
    public static ClusterPlan of(Settings settings, List<Route> named) {
        List<Route> routes = Stream.concat(
                        named.stream(), settings.webhooks().stream().map(Webhook::route))
                .distinct()
                .toList();
        TopicNames names = new TopicNames(settings.get(SettingKeys.NAME));
        int replicas = settings.get(SettingKeys.REPLICATION_FACTOR).orElse(TopicCreator.SAFE_REPLICAS);
        List<Topic> topics = Stream.of(
                        ownTopics(settings, names), teamInputs(settings), routeTopics(settings, names, routes))
                .flatMap(specs -> specs)
                .map(spec -> new Topic(spec.topic(), spec.partitions(), replicas, spec.configFor(replicas)))
                .toList();
        List<String> notes = new ArrayList<>();
        if (routes.isEmpty()) {
            notes.add("Each route needs two topics of its own. Name the routes with --route");
        }
        if (!settings.inputs().isEmpty()) {
            notes.add("These ACLs are Tarry's own. Grant each team Write on its input topic, and none on "
                    + names.schedules());
        }
        return new ClusterPlan(topics, acls(settings, names, notes), notes);
    }

    private static Stream<NewTopicSettings> ownTopics(Settings settings, TopicNames names) {
        int partitions = settings.get(SettingKeys.PARTITIONS);
        long inputRetentionMs = settings.get(SettingKeys.INPUT_RETENTION).toMillis();
        long eventRetentionMs = settings.get(SettingKeys.HISTORY_RETENTION)
                .orElse(NewTopicSettings.DEFAULT_EVENT_RETENTION)
                .toMillis();
        return Stream.of(
                withRoomForLargest(settings, NewTopicSettings.input(settings, names.schedules(), partitions)),
                NewTopicSettings.changelog(settings, names.changelog(), partitions),
                NewTopicSettings.internal(settings, names.internal(), partitions, inputRetentionMs),
                NewTopicSettings.deadLetters(settings, names.deadLetters()),
                NewTopicSettings.route(settings, names.connections(), 1),
                NewTopicSettings.controls(names.controls()),
                NewTopicSettings.rateClaims(names.rateClaims()),
                NewTopicSettings.events(names.events(), partitions, eventRetentionMs),
                NewTopicSettings.replays(settings, names.replays()),
                NewTopicSettings.webhooks(names.webhooks()));
    }

    private static Stream<NewTopicSettings> teamInputs(Settings settings) {
        return settings.inputs().stream()
                .map(input -> withRoomForLargest(settings, NewTopicSettings.teamInput(settings, input)));
    }

    private static Stream<NewTopicSettings> routeTopics(Settings settings, TopicNames names, List<Route> routes) {
        int partitions = settings.get(SettingKeys.ROUTE_PARTITIONS);
        return routes.stream()
                .flatMap(route -> Stream.of(names.topicOf(route), names.retryTopicOf(route)))
                .map(topic -> NewTopicSettings.route(settings, topic, partitions));
    }

    /** Tarry raises the input's limit after creating it, which it could not do here. */
    private static NewTopicSettings withRoomForLargest(Settings settings, NewTopicSettings input) {
        Map<String, String> config = new HashMap<>(input.config());
        if (TopicSizes.needsLargerInput(settings)) {
            config.put(TopicConfig.MAX_MESSAGE_BYTES_CONFIG, Integer.toString(TopicSizes.ofInput(settings)));
        }
        return new NewTopicSettings(input.topic(), input.partitions(), config, input.required());
    }

    private static List<Acl> acls(Settings settings, TopicNames names, List<String> notes) {
        List<String> read = List.of("Read", "DescribeConfigs");
        List<String> write = List.of("Write", "DescribeConfigs");
        Set<Acl> acls = new LinkedHashSet<>();
        acls.add(new Acl(Resource.TOPIC, names.name(), true, List.of("Read", "Write", "DescribeConfigs")));
        acls.add(new Acl(Resource.GROUP, names.name(), true, List.of("Read")));
        acls.add(new Acl(Resource.TRANSACTIONAL_ID, names.name(), true, List.of("Write")));
        for (String pattern : settings.get(SettingKeys.TOPICS_ALLOWED)) {
            if (pattern.matches("\\*|[^*?]+")) {
                acls.add(new Acl(Resource.TOPIC, pattern, false, write));
            } else if (pattern.matches("[^*?]+\\*")) {
                acls.add(new Acl(Resource.TOPIC, pattern.substring(0, pattern.length() - 1), true, write));
            } else {
                notes.add("No ACL matches the same topics as " + pattern + " in topics.allowed. Grant Write and"
                        + " DescribeConfigs on each of them");
            }
        }
        for (DelayPair pair : settings.get(SettingKeys.DELAY_TOPICS)) {
            acls.add(new Acl(Resource.TOPIC, pair.source(), false, read));
            acls.add(new Acl(Resource.TOPIC, pair.target(), false, write));
        }
        Stream.of(SettingKeys.INPUT_ETF1_TOPICS, SettingKeys.INPUT_SKY_TOPICS)
                .flatMap(setting -> settings.get(setting).stream())
                .forEach(topic -> acls.add(new Acl(Resource.TOPIC, topic, false, read)));
        settings.inputs().forEach(input -> acls.add(new Acl(Resource.TOPIC, input.topic(), false, read)));
        return List.copyOf(acls);
    }
}
