package dev.tarry.spring;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;
import org.springframework.kafka.listener.ContainerProperties;
import org.springframework.kafka.listener.DefaultErrorHandler;
import org.springframework.kafka.listener.ListenerUtils;
import org.springframework.kafka.listener.RecordInterceptor;
import org.springframework.util.backoff.FixedBackOff;

/**
 * Sets a container up so that each record it polls is processed, reaches the {@link RetryRecoverer}, or is read again.
 *
 * <p>When an exception leaves Spring Kafka's loop over a poll, the rest of that poll is dropped, and the next commit
 * passes it. That happens when an interceptor throws before the transaction or after the record, and when the producer
 * is fenced. In Spring Kafka 3.3.10, though not in 3.3.16, it also happens when an interceptor filters a record before the
 * transaction, since its offset is then sent to a transaction that has ended. This class and {@link GuardedInterceptor}
 * close each of those paths.
 */
final class ContainerErrorHandling {
    private static final Logger LOG = LoggerFactory.getLogger(ContainerErrorHandling.class);

    private final AbstractMessageListenerContainer<Object, Object> container;
    private final RecordFilter filter;
    private final RetryRecoverer recoverer;

    ContainerErrorHandling(
            AbstractMessageListenerContainer<Object, Object> container, RecordFilter filter, RetryRecoverer recoverer) {
        this.container = container;
        this.filter = filter;
        this.recoverer = recoverer;
    }

    /**
     * @param own the application's interceptor
     * @param consumerConfig the listener's own consumer settings
     */
    void install(@Nullable RecordInterceptor<Object, Object> own, Map<String, Object> consumerConfig) {
        container.setInterceptBeforeTx(false);
        container.setRecordInterceptor(new GuardedInterceptor(own, filter, this::afterFence));
        if (isTransactional(container.getContainerProperties())) {
            // An error handler would run inside the failed transaction, and what the listener had sent would be
            // committed.
            container.setCommonErrorHandler(null);
            container.setAfterRollbackProcessor((records, consumer, ignored, failure, recoverable, mode) ->
                    afterRollback(records, consumer, failure));
            pollOneRecordAtATime(container.getContainerProperties(), consumerConfig);
        } else {
            // The recoverer is called at the first failure. Tarry does the waiting.
            DefaultErrorHandler handler = new DefaultErrorHandler(
                    (record, failure) -> recover(record, failure, false), new FixedBackOff(0, 0));
            // Seeking would fetch the rest of the poll again after every failure.
            handler.setSeekAfterError(false);
            container.setCommonErrorHandler(handler);
        }
    }

    private void recover(ConsumerRecord<?, ?> record, Exception failure, boolean isRolledBack) {
        if (filter.accepts(record)) {
            recoverer.recover(record, failure, isRolledBack);
        }
    }

    /**
     * It runs outside a transaction: the retry is not part of one, and Spring Kafka would skip this method, and so
     * the record, if it could not begin one.
     *
     * @param records the failed one, and the rest of its poll
     */
    private void afterRollback(
            List<ConsumerRecord<Object, Object>> records, Consumer<?, ?> consumer, Exception failure) {
        ConsumerRecord<Object, Object> failed = records.get(0);
        try {
            recover(failed, failure, true);
        } catch (RuntimeException e) {
            seekTo(records, consumer);
            LOG.error(e.getMessage(), e);
            return;
        }
        seekTo(records.subList(1, records.size()), consumer);
        commit(failed, consumer);
    }

    private static void seekTo(List<ConsumerRecord<Object, Object>> records, Consumer<?, ?> consumer) {
        Map<TopicPartition, Long> first = new HashMap<>();
        records.forEach(
                record -> first.putIfAbsent(new TopicPartition(record.topic(), record.partition()), record.offset()));
        first.keySet().retainAll(consumer.assignment());
        first.forEach(consumer::seek);
    }

    private void afterFence(ConsumerRecord<Object, Object> record, Consumer<?, ?> consumer, Exception failure) {
        ContainerProperties properties = container.getContainerProperties();
        if (isTransactional(properties) && container.isRunning() && !properties.isStopContainerWhenFenced()) {
            afterRollback(List.of(record), consumer, failure);
        }
    }

    private void commit(ConsumerRecord<?, ?> record, Consumer<?, ?> consumer) {
        TopicPartition partition = new TopicPartition(record.topic(), record.partition());
        try {
            consumer.commitSync(
                    Map.of(partition, ListenerUtils.createOffsetAndMetadata(container, record.offset() + 1)));
        } catch (RuntimeException e) {
            LOG.warn(
                    "Cannot commit {}@{} after storing its retry, so it may be retried twice: {}",
                    partition,
                    record.offset(),
                    e.toString());
        }
    }

    /**
     * After a rollback the rest of the poll can only be had by a seek, and the fetch after a seek waits for the one
     * before it, which the broker holds for {@code fetch.max.wait.ms}. With one record in a poll there is no rest, and
     * the consumer keeps what it has fetched. Each record has a transaction of its own anyway.
     */
    private static void pollOneRecordAtATime(ContainerProperties properties, Map<String, Object> consumerConfig) {
        Object given = consumerConfig.getOrDefault(
                ConsumerConfig.MAX_POLL_RECORDS_CONFIG, ConsumerConfig.DEFAULT_MAX_POLL_RECORDS);
        int records = Math.max(1, Integer.parseInt(given.toString().strip()));
        // A pause between polls then allows as many records a second as before.
        properties.setIdleBetweenPolls((properties.getIdleBetweenPolls() + records - 1) / records);

        // A copy, since the containers of one factory may share theirs.
        Properties own = properties.getKafkaConsumerProperties();
        Properties overrides = new Properties();
        own.stringPropertyNames().forEach(name -> overrides.setProperty(name, own.getProperty(name)));
        overrides.putAll(own);
        overrides.setProperty(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, "1");
        properties.setKafkaConsumerProperties(overrides);
    }

    @SuppressWarnings("removal") // Spring Kafka still starts transactions with a manager that is set the old way.
    private static boolean isTransactional(ContainerProperties properties) {
        return properties.getKafkaAwareTransactionManager() != null || properties.getTransactionManager() != null;
    }
}
