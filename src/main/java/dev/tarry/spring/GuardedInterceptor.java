package dev.tarry.spring;

import dev.tarry.format.DeliveryRecords;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.errors.ProducerFencedException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.kafka.listener.ListenerExecutionFailedException;
import org.springframework.kafka.listener.RecordInterceptor;

/**
 * Goes around the application's interceptor, which sees only the listener's own records and whose exceptions affect
 * only the record at hand. It also notices a record that the container gave up without calling {@link #afterRecord},
 * as it does when the producer is fenced. A container's threads share one.
 */
final class GuardedInterceptor implements RecordInterceptor<Object, Object> {
    private static final Logger LOG = LoggerFactory.getLogger(GuardedInterceptor.class);

    /** Called on the consumer's thread, before its next poll or commit. */
    interface AbandonedRecordHandler {
        void handle(ConsumerRecord<Object, Object> record, Consumer<?, ?> consumer, Exception failure);
    }

    private record Unfinished(
            ConsumerRecord<Object, Object> record, @Nullable Exception failure) {}

    private final RecordInterceptor<Object, Object> own;
    private final RecordFilter filter;
    private final AbandonedRecordHandler abandoned;

    @SuppressWarnings("ThreadLocalUsage") // It is cleared after each poll.
    private final ThreadLocal<@Nullable Unfinished> unfinished = new ThreadLocal<>();

    GuardedInterceptor(
            @Nullable RecordInterceptor<Object, Object> own, RecordFilter filter, AbandonedRecordHandler abandoned) {
        this.own = own != null ? own : (record, consumer) -> record;
        this.filter = filter;
        this.abandoned = abandoned;
    }

    @Override
    public @Nullable ConsumerRecord<Object, Object> intercept(
            ConsumerRecord<Object, Object> record, Consumer<Object, Object> consumer) {
        unfinished.set(new Unfinished(record, null));
        if (!filter.accepts(record)) {
            return null;
        }
        try {
            return own.intercept(record, consumer);
        } catch (Exception e) {
            throw new ListenerExecutionFailedException("The record interceptor failed", e);
        }
    }

    @Override
    public void success(ConsumerRecord<Object, Object> record, Consumer<Object, Object> consumer) {
        if (filter.accepts(record)) {
            own.success(record, consumer);
        }
    }

    @Override
    public void failure(ConsumerRecord<Object, Object> record, Exception failure, Consumer<Object, Object> consumer) {
        unfinished.set(new Unfinished(record, failure));
        if (filter.accepts(record)) {
            own.failure(record, failure, consumer);
        }
    }

    @Override
    public void afterRecord(ConsumerRecord<Object, Object> record, Consumer<Object, Object> consumer) {
        unfinished.remove();
        try {
            if (filter.accepts(record)) {
                own.afterRecord(record, consumer);
            }
        } catch (Exception e) {
            LOG.error("The record interceptor failed after " + DeliveryRecords.position(record) + " was processed", e);
        }
    }

    @Override
    public void setupThreadState(Consumer<?, ?> consumer) {
        own.setupThreadState(consumer);
    }

    @Override
    public void clearThreadState(Consumer<?, ?> consumer) {
        Unfinished last = unfinished.get();
        unfinished.remove();
        if (last != null) {
            Exception failure = last.failure();
            abandoned.handle(
                    last.record(),
                    consumer,
                    failure != null
                            ? failure
                            : new ProducerFencedException("The producer was fenced before it could commit, as when the"
                                    + " listener takes longer than transaction.timeout.ms"));
        }
        own.clearThreadState(consumer);
    }
}
