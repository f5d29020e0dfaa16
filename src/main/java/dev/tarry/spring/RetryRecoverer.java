package dev.tarry.spring;

import dev.tarry.client.RetryRecords;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.loop.Causes;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.CommitFailedException;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.errors.FencedInstanceIdException;
import org.apache.kafka.common.errors.GroupAuthorizationException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.RebalanceInProgressException;
import org.apache.kafka.common.errors.TransactionalIdAuthorizationException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.kafka.KafkaException;
import org.springframework.kafka.listener.ListenerExecutionFailedException;
import org.springframework.kafka.support.serializer.DeserializationException;
import org.springframework.transaction.CannotCreateTransactionException;

/**
 * Stores a failed record as a retry or as a dead letter. If it cannot, it throws, and Spring Kafka then leaves the
 * offset uncommitted and calls the listener with the record again.
 */
final class RetryRecoverer {
    private static final Logger LOG = LoggerFactory.getLogger(RetryRecoverer.class);

    /** Spring Kafka would otherwise read the record again in a tight loop. */
    private static final Duration PAUSE_BEFORE_READING_AGAIN = Duration.ofSeconds(1);

    /**
     * A transaction that fails with one of these would fail for any record. After a rebalance the partition's owner
     * reads the record again, so a retry would double it.
     */
    private static final List<Class<? extends Throwable>> NOT_THE_RECORDS_FAULT = List.of(
            CannotCreateTransactionException.class,
            CommitFailedException.class,
            RebalanceInProgressException.class,
            FencedInstanceIdException.class,
            GroupAuthorizationException.class,
            TransactionalIdAuthorizationException.class,
            InterruptException.class);

    private final RetryAttributes settings;
    private final RawRecordReader reader;
    private final RetrySender sender;
    private final SameClusterCheck cluster;

    RetryRecoverer(RetryAttributes settings, RawRecordReader reader, RetrySender sender, SameClusterCheck cluster) {
        this.settings = settings;
        this.reader = reader;
        this.sender = sender;
        this.cluster = cluster;
    }

    /** @param isRolledBack whether the attempt's transaction failed, which undoes even a call that returned */
    void recover(ConsumerRecord<?, ?> failed, Exception failure, boolean isRolledBack) {
        boolean attemptFailed =
                hasCause(failure, List.of(ListenerExecutionFailedException.class, DeserializationException.class))
                        || (isRolledBack && !hasCause(failure, NOT_THE_RECORDS_FAULT));
        if (!attemptFailed) {
            throw readAgain(
                    "The listener did not fail, so " + DeliveryRecords.position(failed) + " is read again", failure);
        }
        try {
            cluster.requireOneCluster();
            store(failed, failure);
        } catch (RuntimeException e) {
            throw readAgain(
                    "Cannot store a retry or a dead letter for " + DeliveryRecords.position(failed)
                            + ", so it stays uncommitted",
                    e);
        }
    }

    @SuppressWarnings("unchecked") // The record is only read.
    private void store(ConsumerRecord<?, ?> failed, Exception failure) {
        ConsumerRecord<?, ?> raw = reader.read(failed);
        ConsumerRecord<Object, Object> record = (ConsumerRecord<Object, Object>) (raw != null ? raw : failed);
        RetryRecords retries = settings.records();
        boolean isRetried = !hasCause(failure, settings.notRetried());
        String attempt = "Attempt " + retries.attempt(record) + " of " + settings.listenerId() + " at "
                + DeliveryRecords.position(retries.original(record)) + " failed";
        Throwable cause = Objects.requireNonNullElse(failure.getCause(), failure);
        if (isRetried && retries.hasAttemptsLeft(record)) {
            sender.send(retries.retry(record), raw != null);
            LOG.warn(attempt + ", and will be retried: " + cause.getClass().getName() + " "
                    + Refusal.quote(String.valueOf(cause.getMessage())));
            LOG.debug(attempt, cause);
        } else {
            // With the listener's own group, and not the one that reads its retries.
            Exception reported =
                    new ListenerExecutionFailedException(String.valueOf(failure.getMessage()), settings.group(), cause);
            sender.sendDeadLetter(retries.original(record), reported, raw != null);
            LOG.error(attempt + ", so the record is now on its dead-letter topic", cause);
        }
    }

    private static KafkaException readAgain(String reason, Exception cause) {
        LockSupport.parkNanos(PAUSE_BEFORE_READING_AGAIN.toNanos());
        return new KafkaException(reason, cause);
    }

    private static boolean hasCause(Throwable failure, List<Class<? extends Throwable>> types) {
        return types.stream().anyMatch(type -> Causes.include(failure, type));
    }
}
