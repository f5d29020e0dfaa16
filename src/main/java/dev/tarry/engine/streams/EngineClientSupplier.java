package dev.tarry.engine.streams;

import dev.tarry.kafka.EngineClientIds;
import dev.tarry.standby.PromotedCommands;
import dev.tarry.store.StateFolders;
import dev.tarry.topics.TopicNames;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.KafkaClientSupplier;

/**
 * Gives Kafka Streams the engine's own consumers and producer. It pairs a thread's clients by their client ids, which
 * Streams makes from the thread's name and a suffix.
 */
public final class EngineClientSupplier implements KafkaClientSupplier {
    private final TopicNames names;
    private final PacerRegistry pacers;
    private final LazyTransactionProducer.Outcomes outcomes;
    private final TransactionalIdSelector ids;
    private final OwnTopicsMonitor topics;
    private final StateFolders folders;
    private final BooleanSupplier pauseInput;
    private final PromotedCommands promoted;

    // The latest of each for every stream thread, by the thread's name.
    private final Map<String, LazyTransactionProducer> producers = new ConcurrentHashMap<>();
    private final Map<String, DeadlineAwareConsumer> consumers = new ConcurrentHashMap<>();
    private final Map<String, String> instanceIdsByName = new ConcurrentHashMap<>();
    private volatile boolean abandoned;

    public EngineClientSupplier(
            TopicNames names,
            PacerRegistry pacers,
            LazyTransactionProducer.Outcomes outcomes,
            TransactionalIdSelector ids,
            OwnTopicsMonitor topics,
            StateFolders folders,
            BooleanSupplier pauseInput,
            PromotedCommands promoted) {
        this.promoted = promoted;
        this.names = names;
        this.pacers = pacers;
        this.outcomes = outcomes;
        this.ids = ids;
        this.topics = topics;
        this.folders = folders;
        this.pauseInput = pauseInput;
    }

    /** The {@code group.instance.id} with which each stream thread joins, by the one that Streams gave it. */
    public Map<String, String> instanceIdsByName() {
        return Map.copyOf(instanceIdsByName);
    }

    /** The partitions that the group has given this engine, as of a second ago. */
    public Set<Integer> assignedPartitions() {
        return consumers.values().stream()
                .flatMap(consumer -> consumer.assignedPartitions().stream())
                .collect(Collectors.toSet());
    }

    /** Fails the transactions that are waiting on this topic now, rather than when their writes time out. */
    public void failTransactionsWriting(String topic) {
        producers.values().forEach(producer -> producer.failIfWriting(topic));
    }

    /** Makes every transaction fail at once, later ones too. For when Streams is about to be closed. */
    public void abandonTransactions() {
        abandoned = true;
        producers.values().forEach(LazyTransactionProducer::abandon);
    }

    /** For a stream thread, while it starts a task: Streams has not read the partition yet. */
    public void seekToBeginning(TopicPartition partition) {
        Objects.requireNonNull(consumers.get(Thread.currentThread().getName())).seekToBeginning(List.of(partition));
    }

    @Override
    public Admin getAdmin(Map<String, Object> config) {
        return Admin.create(config);
    }

    @Override
    public Producer<byte[], byte[]> getProducer(Map<String, Object> config) {
        String usualId = String.valueOf(config.get(ProducerConfig.TRANSACTIONAL_ID_CONFIG));
        Map<String, Object> own = new HashMap<>(config);
        own.put(ProducerConfig.TRANSACTIONAL_ID_CONFIG, ids.firstUsable(usualId));
        LazyTransactionProducer producer = new LazyTransactionProducer(own, names, pacers, outcomes);
        producers.put(threadName(config), producer);
        if (abandoned) {
            // Streams replaces a failed producer, and would wait for the new one's commit when it is closed.
            producer.abandon();
        }
        return producer;
    }

    @Override
    public Consumer<byte[], byte[]> getConsumer(Map<String, Object> config) {
        String thread = threadName(config);
        Map<String, Object> marked = new HashMap<>(config);
        String clientId = config.get(CommonClientConfigs.CLIENT_ID_CONFIG) + EngineClientIds.SUFFIX;
        String name = String.valueOf(config.get(CommonClientConfigs.GROUP_INSTANCE_ID_CONFIG));
        String instanceId = EngineClientIds.instanceId(name, clientId);
        instanceIdsByName.put(name, instanceId);
        marked.put(CommonClientConfigs.CLIENT_ID_CONFIG, clientId);
        marked.put(CommonClientConfigs.GROUP_INSTANCE_ID_CONFIG, instanceId);
        DeadlineAwareConsumer consumer = new DeadlineAwareConsumer(
                marked,
                new AtomicLong(System.nanoTime()),
                pacers,
                topics,
                () -> Objects.requireNonNull(producers.get(thread))
                        .keepAlive(topics.changelog().keepAliveMs()),
                names.schedules(),
                pauseInput,
                promoted);
        consumers.put(thread, consumer);
        return consumer;
    }

    @Override
    public Consumer<byte[], byte[]> getRestoreConsumer(Map<String, Object> config) {
        return new ChangelogConsumer(config, new AtomicLong(System.nanoTime()), topics, folders);
    }

    @Override
    public Consumer<byte[], byte[]> getGlobalConsumer(Map<String, Object> config) {
        throw new UnsupportedOperationException("the topology has no global store");
    }

    private static String threadName(Map<String, Object> config) {
        return String.valueOf(config.get(CommonClientConfigs.CLIENT_ID_CONFIG))
                .replaceFirst("-(consumer|producer)$", "");
    }
}
