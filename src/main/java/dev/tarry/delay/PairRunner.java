package dev.tarry.delay;

import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.loop.Causes;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.text.Durations;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.FenceProducersOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.RoundRobinAssignor;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The thread of one pair, which runs a {@link DeliveryLoop} for each assignment.
 *
 * <p>An engine's transactional id is named after its lowest partition: no two members of one generation share an id,
 * and a successor knows which ids to fence. That only makes a failover quick. Exactly-once rests on the group's
 * generation, which Kafka checks with each commit.
 */
final class PairRunner extends ExactlyOnceCopier {
    private static final Logger LOG = LoggerFactory.getLogger(PairRunner.class);
    private static final int FENCE_TIMEOUT_MS = 10_000;

    /** Sizes the steps of a poll. Larger records end a step early, so they only cost speed. */
    private static final int USUAL_RECORD_BYTES = 64 << 10;

    /** Sizes the fetches from a source that could not be described. */
    private static final int ASSUMED_PARTITIONS = 16;

    final PairConfig config;
    final PairMetrics metrics;

    private final HedgedAdmin admin;
    private final Admin watching;

    private @Nullable String checkedSourceId;
    private Set<TopicPartition> ownedBefore = Set.of();

    /** @param watching for requests that are not waited for */
    PairRunner(PairConfig config, HedgedAdmin admin, Admin watching, PairMetrics metrics, Supervisor supervisor) {
        super(config.group(), OnFailure.STAY_IN_GROUP, 2 * config.bufferBytes(), supervisor);
        this.config = config;
        this.admin = admin;
        this.watching = watching;
        this.metrics = metrics;
        checkedSourceId = config.sourceIdAtStart();
    }

    @Override
    public Admin admin() {
        return watching;
    }

    @Override
    public void onPartitionsLost(Collection<TopicPartition> partitions) {
        super.onPartitionsLost(partitions);
        ownedBefore = Set.of();
    }

    @Override
    public String consequence() {
        return "Cannot delay " + config.pair().source() + " to " + config.pair().target();
    }

    /** Well within the session timeout, since a rebalance waits for the poll after each failure. */
    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(2);
    }

    /** Only a client that waits for an absent broker needs the interrupt. */
    @Override
    public Duration stopGrace() {
        return Duration.ofSeconds(10);
    }

    @Override
    protected void join(CloseStack clients) {
        ownedBefore = Set.of();
        Map<String, Object> client = KafkaClients.consumerConfig(config.settings(), "delay");
        client.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, RoundRobinAssignor.class.getName());
        client.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 6_000);
        client.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 500);
        client.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 10_000);
        client.putIfAbsent(ConsumerConfig.RECEIVE_BUFFER_CONFIG, -1);
        // What does not fit a partition's share of the read-ahead would be fetched twice.
        client.putIfAbsent(ConsumerConfig.MAX_PARTITION_FETCH_BYTES_CONFIG, (int)
                Math.max(16 << 10, Math.min(config.bufferBytes() / sourcePartitions() / 4, 1 << 20)));
        subscribe(List.of(config.pair().source()), client, config.bufferBytes(), USUAL_RECORD_BYTES);
    }

    @Override
    protected void standBy() {
        // An engine with no partitions also reports a topic that is missing.
        PairTopics.describe(admin, config.pair());
        metrics.setFailure(null);
        metrics.setBacklog(0);
        metrics.setNextDueAtMs(Long.MAX_VALUE);
    }

    @Override
    protected void copy() {
        PairTopics topics = PairTopics.describe(admin, config.pair());
        if (!topics.sourceId().equals(checkedSourceId)) {
            String tooShort = PairTopics.checkRetention(admin, config.pair());
            if (tooShort != null) {
                LOG.error(tooShort);
            }
            checkedSourceId = topics.sourceId();
        }
        Set<TopicPartition> partitions = consumer().assignment();
        TopicPartition lowest = Collections.min(partitions, Comparator.comparingInt(TopicPartition::partition));
        try (TransactionalWriter writer =
                openWriter(TargetWriter.producerConfig(config, topics), transactionalId(lowest))) {
            writer.fencePredecessor();
            fenceFormerOwners(partitions, lowest);
            PairStartOffsets.Start start = new PairStartOffsets(config, consumer(), admin, topics).load(partitions);
            DeliveryLoop delivery = new DeliveryLoop(config, this, writer, metrics, topics, start);
            delivery.commit();
            metrics.lostRecords.increment((double) start.lostRecords());
            reportSkipped(start);
            if (!partitions.equals(ownedBefore)) {
                LOG.info(
                        "Delaying {} to {} by {}, for {} of its {} partitions",
                        config.pair().source(),
                        config.pair().target(),
                        Durations.format(config.pair().delayMs()),
                        partitions.size(),
                        topics.sourcePartitions());
            }
            ownedBefore = partitions;
            delivery.run();
        }
    }

    @Override
    protected RuntimeException failed(RuntimeException problem) {
        String reason = Causes.rootMessage(problem);
        if (Causes.include(problem, RecordTooLargeException.class)) {
            reason += "; raise max.message.bytes of the topic " + config.pair().target();
        } else if (Causes.include(problem, AuthorizationException.class)) {
            reason += "; docs/delay-topics.md lists the ACLs that a pair needs";
        }
        metrics.setFailure(reason);
        metrics.failures.increment();
        return new PairUnavailableException(reason);
    }

    private void reportSkipped(PairStartOffsets.Start start) {
        if (start.skippedRecords() > 0) {
            metrics.skippedRecords.increment((double) start.skippedRecords());
            LOG.warn(
                    "The group {} had no offsets, so the pair starts as a new one. It skips {} offsets of {} from before {},"
                            + " which were already due. If it has run before, Kafka has deleted its offsets, as after"
                            + " offsets.retention.minutes with no engine. To deliver those records, stop the engines and"
                            + " move the group back with kafka-consumer-groups.sh --reset-offsets.",
                    config.group(),
                    start.skippedRecords(),
                    config.pair().source(),
                    Instant.ofEpochMilli(start.cutoff().timestampMs()));
        }
    }

    /** Aborts a dead engine's open transaction now, which Kafka would do only after its timeout. */
    private void fenceFormerOwners(Set<TopicPartition> partitions, TopicPartition own) {
        List<String> ids = partitions.stream()
                .filter(partition -> !partition.equals(own) && !ownedBefore.contains(partition))
                .map(this::transactionalId)
                .toList();
        try {
            if (!ids.isEmpty()) {
                KafkaErrors.await(watching.fenceProducers(ids, new FenceProducersOptions().timeoutMs(FENCE_TIMEOUT_MS))
                        .all());
            }
        } catch (KafkaException e) {
            LOG.debug("Cannot fence the former owners of {}, so their transactions will time out", config.pair(), e);
        }
    }

    private String transactionalId(TopicPartition partition) {
        return config.group() + ":" + partition.partition();
    }

    /** A missing source has no offsets to keep. One that an ACL hides may have some. */
    private int sourcePartitions() {
        try {
            return PairTopics.describe(admin, config.pair().source())
                    .partitions()
                    .size();
        } catch (PairUnavailableException e) {
            if (e.isMissingTopic) {
                throw e;
            }
            return ASSUMED_PARTITIONS;
        }
    }
}
