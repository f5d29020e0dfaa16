package dev.tarry.spring;

import dev.tarry.client.RetryRecords;
import dev.tarry.format.Deliveries;
import dev.tarry.schedule.Refusal;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.kafka.KafkaException;
import org.springframework.kafka.listener.ConsumerRecordRecoverer;
import org.springframework.kafka.listener.ListenerExecutionFailedException;

/**
 * Stores a failed record as a retry or as a dead letter. If it cannot, it throws, and Spring Kafka then leaves the
 * offset uncommitted and calls the listener with the record again.
 */
final class RetryRecoverer implements ConsumerRecordRecoverer {
    private static final Logger LOG = LoggerFactory.getLogger(RetryRecoverer.class);
    private static final int MAX_CAUSES = 20;

    /** Spring Kafka would otherwise call the listener in a tight loop while Kafka refuses the retry. */
    private static final Duration PAUSE_AFTER_REFUSAL = Duration.ofSeconds(1);

    private final RetrySettings settings;
    private final RawRecordReader reader;
    private final RetrySender sender;

    RetryRecoverer(RetrySettings settings, RawRecordReader reader, RetrySender sender) {
        this.settings = settings;
        this.reader = reader;
        this.sender = sender;
    }

    @Override
    public void accept(ConsumerRecord<?, ?> failed, Exception failure) {
        if (causes(failure).noneMatch(ListenerExecutionFailedException.class::isInstance)) {
            // As when a commit fails in a rebalance. The partition's owner reads the record again, so a retry would
            // double it.
            throw new KafkaException(
                    "The listener did not fail, so " + Deliveries.position(failed) + " is read again", failure);
        }
        try {
            store(failed, failure);
        } catch (RuntimeException e) {
            LockSupport.parkNanos(PAUSE_AFTER_REFUSAL.toNanos());
            throw new KafkaException(
                    "Cannot store a retry or a dead letter for " + Deliveries.position(failed)
                            + ", so it stays uncommitted",
                    e);
        }
    }

    @SuppressWarnings("unchecked") // The record is only read.
    private void store(ConsumerRecord<?, ?> failed, Exception failure) {
        ConsumerRecord<?, ?> raw = reader.read(failed);
        ConsumerRecord<Object, Object> record = (ConsumerRecord<Object, Object>) (raw != null ? raw : failed);
        RetryRecords retries = settings.records();
        boolean isRetried = causes(failure)
                .noneMatch(cause -> settings.notRetried().stream().anyMatch(type -> type.isInstance(cause)));
        String attempt = "Attempt " + retries.attempt(record) + " of " + settings.listenerId() + " at "
                + Deliveries.position(retries.original(record)) + " failed";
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

    private static Stream<Throwable> causes(Throwable failure) {
        return Stream.iterate(failure, Objects::nonNull, Throwable::getCause).limit(MAX_CAUSES);
    }
}
