package dev.tarry.copier;

import dev.tarry.kafka.BoundedConsumer;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.TieredStorageFetchWait;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.time.Duration;
import java.util.Collection;
import java.util.Collections;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The thread of an exactly-once copy. It keeps this process in a consumer group, and calls {@link #copy} for each
 * assignment. Whatever fails is tried again from the committed offsets.
 *
 * <p>The assignor must be eager, so that every assignment starts afresh. Only {@link #loop} and {@link #wakeUp} are for
 * other threads.
 */
public abstract class ExactlyOnceCopier implements Job, ConsumerRebalanceListener {
    public static final Duration POLL = Duration.ofMillis(100);

    private static final Logger LOG = LoggerFactory.getLogger(ExactlyOnceCopier.class);
    private static final Duration CLOSING = Duration.ofSeconds(5);
    private static final Duration JOINING = Duration.ofSeconds(5);

    /** What becomes of the partitions after a failure. */
    public enum OnFailure {
        /** They stay here, so a copy that keeps failing causes no rebalances. */
        STAY_IN_GROUP,
        /** Another process may get them, and may not have the same problem. */
        LEAVE_GROUP
    }

    public final SupervisedLoop loop;
    protected final String group;

    private final OnFailure onFailure;
    private final CopyTransactionSize size;
    private final TieredStorageFetchWait fetchWait = new TieredStorageFetchWait();
    private final CloseStack clients = new CloseStack();
    private volatile @Nullable BoundedConsumer consumer;
    private @Nullable Runnable beforeRevocation;
    private boolean revoked;

    /** @param group also names the thread */
    protected ExactlyOnceCopier(String group, OnFailure onFailure, long maxTransactionBytes, Supervisor supervisor) {
        this.group = group;
        this.onFailure = onFailure;
        size = new CopyTransactionSize(maxTransactionBytes);
        loop = supervisor.loop(group, this);
    }

    /** Calls {@link #subscribe}. What it adds to {@code clients} is closed with that consumer. */
    protected abstract void join(CloseStack clients);

    /** For the source's cluster. Called only after {@link #join}. */
    public abstract Admin admin();

    /**
     * Opens a writer, fences its predecessor, reads the committed offsets, and copies from there while {@link
     * #keepGoing}. The partitions come paused, at no useful position. If it returns sooner, it is called again.
     */
    protected abstract void copy();

    /** Called before each wait for partitions. */
    protected void standBy() {}

    /** Called after each poll of that wait. */
    protected void whileStandingBy() {}

    /** Counts a failure. Returns what the log and the health check should report. */
    protected abstract RuntimeException failed(RuntimeException problem);

    /** The other arguments are those of {@link BoundedConsumer}. */
    protected final void subscribe(
            Collection<String> topics, Map<String, Object> config, long maxPollBytes, int recordBytes) {
        config.put(ConsumerConfig.GROUP_ID_CONFIG, group);
        config.put(ConsumerConfig.GROUP_PROTOCOL_CONFIG, "classic");
        // A position that is out of range ends the copy, and the next one finds out why.
        config.put(ConsumerConfig.AUTO_OFFSET_RESET_CONFIG, "none");
        // A topic or partition that is made later is noticed this soon.
        config.putIfAbsent(ConsumerConfig.METADATA_MAX_AGE_CONFIG, 3_000);
        fetchWait.applyTo(config);
        BoundedConsumer member = new BoundedConsumer(config, maxPollBytes, recordBytes);
        clients.onClose(() -> member.close(CloseOptions.timeout(CLOSING)));
        consumer = member;
        member.subscribe(topics, this);
    }

    protected final TransactionalWriter openWriter(Map<String, Object> config, String transactionalId) {
        return new TransactionalWriter(config, transactionalId, size);
    }

    public final BoundedConsumer consumer() {
        return Objects.requireNonNull(consumer);
    }

    /** Call before each poll. False once the thread is to stop, the partitions have gone, or the consumer must be replaced. */
    public final boolean keepGoing() {
        fetchWait.check(consumer(), admin());
        return loop.keepGoing() && !revoked && !fetchWait.isOutdated();
    }

    /** Whether a poll has ended this copy's assignment. Nothing that it has read may be committed then. */
    public final boolean isRevoked() {
        return revoked;
    }

    /** Lets this copy commit as a rebalance begins, while its generation is valid. Not if its partitions are lost. */
    public final void beforeRevocation(Runnable commit) {
        beforeRevocation = commit;
    }

    /** Ends the consumer's blocking call, for a copy that has nothing to commit as it stops. */
    protected final void wakeUp() {
        BoundedConsumer member = consumer;
        if (member != null) {
            member.wakeup();
        }
    }

    @Override
    public final long step() {
        try {
            // A step that returns counts as a recovery. Joining again after each failure is no sign of one.
            do {
                copyOrStandBy();
            } while (onFailure == OnFailure.LEAVE_GROUP && loop.keepGoing() && !fetchWait.isOutdated());
            if (fetchWait.isOutdated()) {
                finish();
            }
            return 0;
        } catch (RuntimeException e) {
            size.failed();
            if (!loop.keepGoing()) {
                throw e;
            }
            RuntimeException reported = failed(e);
            if (!keepsConsumerAfter(e)) {
                finish();
            }
            throw reported;
        }
    }

    /** Leaves the group. A later step joins it again. */
    @Override
    public final void finish() {
        consumer = null;
        clients.close();
    }

    @Override
    public final void onPartitionsAssigned(Collection<TopicPartition> partitions) {
        // Nothing is read until a copy has fenced the previous owner and has set the positions.
        BoundedConsumer member = consumer();
        partitions.forEach(partition -> member.pauseAt(partition, 0));
    }

    @Override
    public final void onPartitionsRevoked(Collection<TopicPartition> partitions) {
        Runnable commit = revoked ? null : beforeRevocation;
        revoked = true;
        if (commit != null) {
            commit.run();
        }
    }

    @Override
    public void onPartitionsLost(Collection<TopicPartition> partitions) {
        revoked = true;
    }

    private void copyOrStandBy() {
        // It joins before anything else can fail, because Kafka deletes the offsets of a group that stays empty.
        if (consumer == null) {
            join(clients);
        }
        revoked = false;
        if (consumer().assignment().isEmpty()) {
            standBy();
            while (consumer().assignment().isEmpty() && keepGoing()) {
                consumer().poll(POLL);
                // Kafka revokes even an empty assignment. The group would wait if this stopped polling then.
                revoked = false;
                whileStandingBy();
            }
            return;
        }
        try {
            copy();
        } finally {
            beforeRevocation = null;
        }
    }

    private boolean keepsConsumerAfter(RuntimeException problem) {
        BoundedConsumer member = consumer;
        if (member == null) {
            return false;
        }
        try {
            member.assignment().forEach(partition -> member.pauseAt(partition, 0));
            boolean denied = problem instanceof TopicAuthorizationException refusal
                    && !Collections.disjoint(refusal.unauthorizedTopics(), member.subscription());
            if (!denied && onFailure == OnFailure.LEAVE_GROUP) {
                return false;
            } else if (!denied && pollIfAllowed(member)) {
                return true;
            }
            joinToKeepOffsets(member);
        } catch (RuntimeException e) {
            LOG.debug("Cannot stay in the group {}, so a new consumer will join it", group, e);
        }
        return false;
    }

    /**
     * Kafka deletes the offsets of a group that stays empty, and each member that joins starts that time again. This
     * gives a consumer that may not see one of its topics a few seconds to join. Close it afterwards: the refusal can
     * end its heartbeat thread.
     */
    private static void joinToKeepOffsets(BoundedConsumer member) {
        long deadlineNanos = System.nanoTime() + JOINING.toNanos();
        while (member.groupMetadata().generationId() < 0 && System.nanoTime() - deadlineNanos < 0) {
            pollIfAllowed(member);
        }
    }

    /** Kafka's client throws the refusal once for each refresh of its metadata. */
    private static boolean pollIfAllowed(BoundedConsumer member) {
        try {
            member.poll(POLL);
            return true;
        } catch (TopicAuthorizationException e) {
            return false;
        }
    }
}
