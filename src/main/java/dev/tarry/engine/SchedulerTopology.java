package dev.tarry.engine;

import dev.tarry.engine.processor.DeliveryWriter;
import dev.tarry.engine.processor.SchedulerProcessor;
import dev.tarry.engine.processor.TaskDependencies;
import dev.tarry.engine.streams.PassThroughPartitioner;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.Serializer;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.RecordContext;
import org.apache.kafka.streams.processor.StreamPartitioner;
import org.apache.kafka.streams.processor.TopicNameExtractor;

/** The engine's topology: two sources, one processor with its store, and one sink for every topic that it writes. */
final class SchedulerTopology {
    private SchedulerTopology() {}

    static Topology build(TaskDependencies shared) {
        TopicNames names = shared.installation().names();
        Serializer<DeliveryWriter.OutputRecord> contents = (topic, outputRecord) -> outputRecord.value();
        StreamPartitioner<byte[], DeliveryWriter.OutputRecord> addressed =
                new PassThroughPartitioner<>((key, outputRecord) -> outputRecord.partition());
        return new Topology()
                .addSource("input", new ByteArrayDeserializer(), new ByteArrayDeserializer(), names.schedules())
                .addSource("internal", new ByteArrayDeserializer(), new ByteArrayDeserializer(), names.internal())
                .addProcessor("scheduler", SchedulerProcessor.supplier(shared), "input", "internal")
                .addStateStore(shared.folders().builder(), "scheduler")
                .addSink("output", new ByAddress(), new ByteArraySerializer(), contents, addressed, "scheduler");
    }

    static StateFolders.Changelog changelogOf(Installation installation) {
        return new StateFolders.Changelog(
                installation.changelogId().toString(), installation.partitions(), installation.changelogConfig());
    }

    private static final class ByAddress implements TopicNameExtractor<byte[], DeliveryWriter.OutputRecord> {
        @Override
        public String extract(byte[] key, DeliveryWriter.OutputRecord outputRecord, RecordContext context) {
            return outputRecord.topic();
        }

        @Override
        public String toString() {
            return "a route's topic, the internal topic or the dead letters";
        }
    }
}
