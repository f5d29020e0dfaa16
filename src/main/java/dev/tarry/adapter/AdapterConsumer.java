package dev.tarry.adapter;

import dev.tarry.config.Settings;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.RemoteFetchWait;
import dev.tarry.kafka.TopicWatcher;
import java.time.Duration;
import java.util.Collection;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.common.TopicPartition;

/** This process's consumer in the adapters' group. Only {@link #wakeUp} may be called from another thread. */
final class AdapterConsumer implements ConsumerRebalanceListener, AutoCloseable {
    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration CLOSING = Duration.ofSeconds(5);

    private final BoundedConsumer consumer;
    private final TopicWatcher topicIds;
    private final Admin admin;
    private final RemoteFetchWait fetchWait;
    private final Runnable onPoll;
    private int rebalances;

    AdapterConsumer(Settings settings, String group, Admin admin, RemoteFetchWait fetchWait, Runnable onPoll) {
        this.admin = admin;
        this.fetchWait = fetchWait;
        this.onPoll = onPoll;
        topicIds = new TopicWatcher(admin);
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "adapters");
        config.put(ConsumerConfig.GROUP_ID_CONFIG, group);
        config.put(ConsumerConfig.GROUP_PROTOCOL_CONFIG, "classic");
        config.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, SoleReaderAssignor.class.getName());
        // After a crash the engine delivers nothing until the dead member has been replaced.
        config.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 10_000);
        config.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 1000);
        // A topic or partition that is made later is noticed this soon.
        config.putIfAbsent(ConsumerConfig.METADATA_MAX_AGE_CONFIG, 3000);
        fetchWait.applyTo(config);
        config.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 5000);
        config.putIfAbsent(ConsumerConfig.FETCH_MAX_BYTES_CONFIG, 4 << 20);
        // A position that is out of range fails the loop, and the next one finds out why.
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "none");
        consumer = new BoundedConsumer(
                config, KafkaClients.pollBytes(), settings.limits().recordBytes());
    }

    void join(Collection<String> topics) {
        consumer.subscribe(topics, this);
    }

    BoundedConsumer consumer() {
        return consumer;
    }

    ConsumerRecords<byte[], byte[]> poll() {
        onPoll.run();
        fetchWait.check(consumer, admin);
        return consumer.poll(POLL);
    }

    /** Whether this consumer must be replaced by one that waits for another time. */
    boolean isOutdated() {
        return fetchWait.isOutdated();
    }

    ConsumerRecords<byte[], byte[]> pollNow() {
        onPoll.run();
        return consumer.poll(Duration.ZERO);
    }

    /** The ids of the assigned topics, by name. Blocks. */
    Map<String, String> lookUpTopicIds() {
        return topicIds.lookUp(
                consumer.assignment().stream().map(TopicPartition::topic).collect(Collectors.toSet()));
    }

    /** Whether one of the topics has been found to have another id since {@link #lookUpTopicIds}. Does not block. */
    boolean hasTopicIdChanged(Map<String, String> known) {
        TopicWatcher.Answer answer = topicIds.poll(known::keySet, false);
        return answer != null
                && known.entrySet().stream().anyMatch(id -> answer.isReplaced(id.getKey(), id.getValue()));
    }

    /** Changes whenever partitions come or go, which voids what was read but not committed. */
    int rebalances() {
        return rebalances;
    }

    void wakeUp() {
        consumer.wakeup();
    }

    @Override
    public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
        rebalances++;
    }

    @Override
    public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
        rebalances++;
        // Nothing is read until a translation loop has fenced the previous owner and has set the positions.
        consumer.pause(partitions);
        partitions.forEach(partition -> consumer.seek(partition, 0));
    }

    @Override
    public void close() {
        consumer.close(CloseOptions.timeout(CLOSING));
    }
}
