package dev.tarry.spring;

import org.springframework.context.ApplicationContext;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;
import org.springframework.kafka.listener.DefaultAfterRollbackProcessor;
import org.springframework.kafka.listener.DefaultErrorHandler;
import org.springframework.kafka.transaction.KafkaAwareTransactionManager;
import org.springframework.util.backoff.BackOff;
import org.springframework.util.backoff.FixedBackOff;

/** One listener with {@link TarryRetry}: its own container, and a second one that reads its retries. */
final class RetryingListener implements AutoCloseable {
    /** The recoverer is called at the first failure. Tarry does the waiting. */
    private static final BackOff NO_RETRY_IN_PLACE = new FixedBackOff(0, 0);

    final RetrySettings settings;

    private final AbstractMessageListenerContainer<Object, Object> main;
    private final AbstractMessageListenerContainer<Object, Object> retries;
    private final RawRecordReader reader;
    private final RetrySender sender;
    private boolean topicRequested;

    RetryingListener(
            RetrySettings settings,
            AbstractMessageListenerContainer<Object, Object> main,
            RetrySender sender,
            ApplicationContext context) {
        this.settings = settings;
        this.main = main;
        this.sender = sender;
        RetryContainerFactory factory = new RetryContainerFactory(settings, main);
        reader = new RawRecordReader(factory.consumerConfig());
        retries = factory.create(context);
        RetryRecoverer recoverer = new RetryRecoverer(settings, reader, sender);
        handleFailures(main, recoverer);
        handleFailures(retries, recoverer);
    }

    /** A consumer of a missing topic logs a warning each second, and Tarry would create it only with the first retry. */
    void createTopicIfMissing() {
        if (!topicRequested && main.isRunning()) {
            if (!reader.exists(settings.records().topic())) {
                sender.createRoute(settings.records().route());
            }
            topicRequested = true;
        }
    }

    /** Retries start, stop, pause and resume with the listener's own container, which the application controls. */
    void followMainContainer() {
        if (main.isPauseRequested() && !retries.isPauseRequested()) {
            retries.pause();
        } else if (!main.isPauseRequested() && retries.isPauseRequested()) {
            retries.resume();
        }
        if (main.isRunning() && topicRequested) {
            retries.start();
        } else {
            stop();
        }
    }

    void stop() {
        if (retries.isRunning()) {
            retries.stop();
        }
    }

    @Override
    public void close() {
        stop();
        reader.close();
    }

    private static void handleFailures(
            AbstractMessageListenerContainer<Object, Object> container, RetryRecoverer recoverer) {
        KafkaAwareTransactionManager<?, ?> transactions =
                container.getContainerProperties().getKafkaAwareTransactionManager();
        if (transactions != null) {
            // An error handler would run inside the failed transaction, and what the listener had sent would be
            // committed.
            container.setCommonErrorHandler(null);
            container.setAfterRollbackProcessor(new DefaultAfterRollbackProcessor<>(
                    recoverer, NO_RETRY_IN_PLACE, new KafkaTemplate<>(transactions.getProducerFactory()), true));
        } else {
            DefaultErrorHandler handler = new DefaultErrorHandler(recoverer, NO_RETRY_IN_PLACE);
            // Seeking would fetch the rest of the poll again after every failure.
            handler.setSeekAfterError(false);
            container.setCommonErrorHandler(handler);
        }
    }
}
