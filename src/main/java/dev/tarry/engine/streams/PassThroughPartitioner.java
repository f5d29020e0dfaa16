package dev.tarry.engine.streams;

import java.util.Optional;
import java.util.Set;
import java.util.function.ToIntBiFunction;
import org.apache.kafka.streams.processor.StreamPartitioner;

/** A partitioner for a record that already says where it goes. */
public record PassThroughPartitioner<K, V>(ToIntBiFunction<K, V> partition) implements StreamPartitioner<K, V> {

    @Override
    @SuppressWarnings("removal") // It is still the interface's one abstract method.
    public Optional<Set<Integer>> partitions(String topic, K key, V value, int count) {
        return Optional.of(Set.of(partition.applyAsInt(key, value)));
    }
}
