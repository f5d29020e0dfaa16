package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.List;
import org.apache.kafka.common.TopicPartition;

/** The topics and the consumer group of one Tarry installation, which one engine uses or several share. */
public record EngineTopics(Broker broker, TopicNames names, Settings settings) {
    public static EngineTopics named(BenchmarkContext context, String purpose) throws Exception {
        return new EngineTopics(
                context.broker(),
                new TopicNames(context.uniqueName(purpose)),
                context.options().engineSettings());
    }

    public String group() {
        return names.name();
    }

    public List<TopicPartition> input() {
        return Broker.partitions(names.schedules(), settings.get(SettingKeys.PARTITIONS));
    }

    List<TopicPartition> changelog() {
        return Broker.partitions(names.changelog(), settings.get(SettingKeys.PARTITIONS));
    }

    /** The partitions of a route's topic that the engine creates. */
    public long changelogOffsets() throws Exception {
        return broker.readable(changelog());
    }

    public long routeOffsets(String route) throws Exception {
        return broker.readable(route(route));
    }

    List<TopicPartition> route(String route) {
        return Broker.partitions(names.topicOf(new Route(route)), settings.get(SettingKeys.ROUTE_PARTITIONS));
    }

    public List<TopicPartition> createRoute(String route, int partitions) throws Exception {
        String topic = names.topicOf(new Route(route));
        broker.create(topic, partitions, "CreateTime");
        return Broker.partitions(topic, partitions);
    }

    void delete() {
        broker.deleteTopics(names.name() + ".");
        broker.deleteTopics(names.changelog());
    }
}
