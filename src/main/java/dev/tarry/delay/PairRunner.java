package dev.tarry.delay;

import dev.tarry.copier.TransactionSize;
import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.kafka.RemoteFetchWait;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.text.Durations;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.FenceProducersOptions;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.RoundRobinAssignor;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The thread of one pair. It keeps this engine in the pair's consumer group, and runs a {@link DeliveryLoop} for each
 * assignment. Whatever fails is tried again from the committed offsets.
 *
 * <p>The rebalance protocol is eager, so every assignment starts afresh. An engine's transactional id is named after
 * its lowest partition: no two members of one generation share an id, and a successor knows which ids to fence. That
 * only makes a failover quick. Exactly-once rests on the group's generation, which Kafka checks with each commit.
 */
final class PairRunner implements Job, ConsumerRebalanceListener {
    private static final Logger LOG = LoggerFactory.getLogger(PairRunner.class);
    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration CLOSING = Duration.ofSeconds(5);

    private static final int FENCE_TIMEOUT_MS = 10_000;

    /** Sizes the steps of a poll. Larger records end a step early, so they only cost speed. */
    private static final int USUAL_RECORD_BYTES = 64 << 10;

    /** Sizes the fetches from a source that could not be described. */
    private static final int ASSUMED_PARTITIONS = 16;

    final PairConfig config;
    final PairMetrics metrics;
    final SupervisedLoop loop;

    private final HedgedAdmin admin;
    private final Admin watching;

    private final TransactionSize size;
    private final RemoteFetchWait fetchWait = new RemoteFetchWait();

    private @Nullable BoundedConsumer consumer;
    private @Nullable DeliveryLoop delivery;
    private @Nullable String checkedSourceId;
    private Set<TopicPartition> ownedBefore = Set.of();

    /** @param watching for requests that are not waited for */
    PairRunner(PairConfig config, HedgedAdmin admin, Admin watching, PairMetrics metrics, Supervisor supervisor) {
        this.config = config;
        this.admin = admin;
        this.watching = watching;
        this.metrics = metrics;
        checkedSourceId = config.sourceIdAtStart();
        size = new TransactionSize(2 * config.bufferBytes());
        loop = supervisor.loop(config.group(), this);
    }

    @Override
    public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
        // The old generation is valid until this returns.
        if (delivery != null) {
            delivery.finish();
        }
    }

    @Override
    public void onPartitionsLost(Collection<TopicPartition> partitions) {
        ownedBefore = Set.of();
        if (delivery != null) {
            delivery.abandon();
        }
    }

    @Override
    public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
        // Nothing is read until a delivery loop has set the positions.
        BoundedConsumer member = Objects.requireNonNull(consumer);
        partitions.forEach(partition -> member.pauseAt(partition, 0));
    }

    @Override
    public long step() {
        try {
            serve();
            return 0;
        } catch (RuntimeException e) {
            delivery = null;
            size.failed();
            String reason = explain(e);
            if (loop.keepGoing()) {
                metrics.setFailure(reason);
                metrics.failures.increment();
                stayInGroup(e);
            }
            throw new PairUnavailableException(reason);
        }
    }

    @Override
    public void finish() {
        closeConsumer();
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

    private void serve() {
        // It joins before anything else can fail, because Kafka deletes the offsets of a group that stays empty.
        BoundedConsumer member = consumer != null ? consumer : join(sourcePartitions());
        PairTopics topics = PairTopics.describe(admin, config.pair());
        if (!member.assignment().isEmpty()) {
            deliver(member, topics);
            if (fetchWait.isOutdated()) {
                closeConsumer();
            }
            return;
        }
        metrics.setFailure(null);
        metrics.setBacklog(0);
        metrics.setNextDueAtMs(Long.MAX_VALUE);
        while (loop.keepGoing() && member.assignment().isEmpty()) {
            member.poll(POLL);
        }
    }

    private void deliver(BoundedConsumer member, PairTopics topics) {
        if (!topics.sourceId().equals(checkedSourceId)) {
            String tooShort = PairTopics.checkRetention(admin, config.pair());
            if (tooShort != null) {
                LOG.error(tooShort);
            }
            checkedSourceId = topics.sourceId();
        }
        Set<TopicPartition> partitions = member.assignment();
        TopicPartition lowest = Collections.min(partitions, Comparator.comparingInt(TopicPartition::partition));
        try (TargetWriter writer = new TargetWriter(config, transactionalId(lowest), topics, size, metrics)) {
            writer.fencePredecessor();
            fenceFormerOwners(partitions, lowest);
            PairOffsets.Start start = new PairOffsets(config, member, admin, topics).load(partitions);
            TopicWatcher watcher = new TopicWatcher(watching, config.pair(), topics, partitions);
            DeliveryLoop started = new DeliveryLoop(config, member, writer, watcher, metrics, topics.sourceId(), start);
            delivery = started;
            started.commit();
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
            started.run(() -> {
                fetchWait.check(member, watching);
                return loop.keepGoing() && !fetchWait.isOutdated();
            });
            delivery = null;
        }
    }

    private void reportSkipped(PairOffsets.Start start) {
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

    private BoundedConsumer join(int sourcePartitions) {
        Map<String, Object> client = KafkaClients.consumerConfig(config.settings(), "delay");
        client.put(ConsumerConfig.GROUP_ID_CONFIG, config.group());
        client.put(ConsumerConfig.GROUP_PROTOCOL_CONFIG, "classic");
        client.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, RoundRobinAssignor.class.getName());
        // A position that is out of range ends the loop, and the next one finds out why.
        client.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "none");
        client.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 6_000);
        client.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 500);
        // A partition that is added is noticed this soon.
        client.putIfAbsent(ConsumerConfig.METADATA_MAX_AGE_CONFIG, 3_000);
        fetchWait.applyTo(client);
        client.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 10_000);
        client.putIfAbsent(ConsumerConfig.RECEIVE_BUFFER_CONFIG, -1);
        // What does not fit a partition's share of the read-ahead would be fetched twice.
        client.putIfAbsent(ConsumerConfig.MAX_PARTITION_FETCH_BYTES_CONFIG, (int)
                Math.max(16 << 10, Math.min(config.bufferBytes() / sourcePartitions / 4, 1 << 20)));
        BoundedConsumer member = new BoundedConsumer(client, config.bufferBytes(), USUAL_RECORD_BYTES);
        consumer = member;
        member.subscribe(List.of(config.pair().source()), this);
        return member;
    }

    /** So that a pair that keeps failing keeps its offsets, and causes no rebalances. */
    private void stayInGroup(RuntimeException problem) {
        BoundedConsumer member = consumer;
        if (member == null) {
            return;
        }
        try {
            member.assignment().forEach(partition -> member.pauseAt(partition, 0));
            if (isSourceDenied(problem) || !pollIfAllowed(member)) {
                GroupOffsets.joinToKeep(member);
                closeConsumer();
            }
        } catch (RuntimeException e) {
            closeConsumer();
        }
    }

    private boolean isSourceDenied(RuntimeException problem) {
        return problem instanceof TopicAuthorizationException denied
                && denied.unauthorizedTopics().contains(config.pair().source());
    }

    private static boolean pollIfAllowed(BoundedConsumer member) {
        try {
            member.poll(POLL);
            return true;
        } catch (TopicAuthorizationException e) {
            return false;
        }
    }

    private String explain(RuntimeException problem) {
        String cause = KafkaErrors.rootMessage(problem);
        for (Throwable each = problem; each != null; each = each.getCause()) {
            if (each instanceof RecordTooLargeException) {
                return cause + "; raise max.message.bytes of the topic "
                        + config.pair().target();
            } else if (each instanceof AuthorizationException) {
                return cause + "; docs/delay-topics.md lists the ACLs that a pair needs";
            }
        }
        return cause;
    }

    private void closeConsumer() {
        BoundedConsumer member = consumer;
        consumer = null;
        ownedBefore = Set.of();
        if (member != null) {
            Utils.closeQuietly(() -> member.close(CloseOptions.timeout(CLOSING)), "the consumer of " + config.pair());
        }
    }
}
