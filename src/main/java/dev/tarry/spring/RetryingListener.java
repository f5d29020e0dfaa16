package dev.tarry.spring;

import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.time.Duration;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.kafka.KafkaException;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;
import org.springframework.kafka.listener.RecordInterceptor;

/** One listener with {@link TarryRetry}: its own container, and a second one that reads its retries. */
final class RetryingListener implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(RetryingListener.class);
    private static final Duration FOLLOW_EVERY = Duration.ofMillis(200);
    private static final Duration MAX_BACKOFF = Duration.ofSeconds(5);

    final RetryAttributes settings;

    private final AbstractMessageListenerContainer<Object, Object> main;
    private final AbstractMessageListenerContainer<Object, Object> retries;
    private final RawRecordReader reader;
    private final RetrySender sender;
    private final SameClusterCheck cluster;
    private volatile boolean topicRequested;
    private @Nullable SupervisedLoop loop; // Guarded by this.

    RetryingListener(
            RetryAttributes settings,
            AbstractMessageListenerContainer<Object, Object> main,
            RetrySender sender,
            ApplicationContext context) {
        this.settings = settings;
        this.main = main;
        this.sender = sender;
        ListenerMethodChecker.refuseOwnRetryTopic(settings, main.getContainerProperties());
        RetryContainerFactory factory = new RetryContainerFactory(settings, main);
        Map<String, Object> config = factory.consumerConfig();
        cluster = new SameClusterCheck(settings, config, sender.producerConfig());
        try {
            cluster.requireOneCluster();
        } catch (KafkaException e) {
            LOG.warn("{}. No retry of {} is stored until it does", e.getMessage(), settings.listenerId());
        }
        reader = new RawRecordReader(factory.consumerConfig());
        retries = factory.create(context);
        RetryRecoverer recoverer = new RetryRecoverer(settings, reader, sender, cluster);
        RecordInterceptor<Object, Object> interceptor = factory.interceptor();
        Pattern pattern = main.getContainerProperties().getTopicPattern();
        new ContainerErrorHandling(main, RecordFilter.withoutOwnDeadLetters(settings, pattern), recoverer)
                .install(interceptor, config);
        new ContainerErrorHandling(retries, RecordFilter.ownRetries(settings), recoverer).install(interceptor, config);
    }

    synchronized void start(Supervisor supervisor) {
        if (loop == null) {
            loop = supervisor.loop("tarry-retry-" + settings.listenerId(), this).start();
        }
    }

    @Override
    public long step() {
        createTopicIfMissing();
        followMainContainer();
        return FOLLOW_EVERY.toNanos();
    }

    @Override
    public String consequence() {
        return "The retries of " + settings.listenerId() + " cannot start";
    }

    /** It starts a listener's container, whose threads would take over its tracing context. */
    @Override
    public boolean callsUserCode() {
        return true;
    }

    @Override
    public Duration maxBackoff() {
        return MAX_BACKOFF;
    }

    /** A consumer of a missing topic logs a warning each second, and Tarry would create it only with the first retry. */
    private void createTopicIfMissing() {
        if (!topicRequested && main.isRunning()) {
            cluster.requireOneCluster();
            if (!reader.exists(settings.records().topic())) {
                LOG.info(
                        "Asking Tarry for the route {}. If its topic does not appear, look at Tarry's dead letters: the routes of"
                                + " a tarry.input-topic must include it",
                        settings.records().route());
                sender.createRoute(settings.records().route());
            }
            topicRequested = true;
        }
    }

    /** Retries start, stop, pause and resume with the listener's own container, which the application controls. */
    private synchronized void followMainContainer() {
        if (loop == null) {
            return;
        }
        if (main.isPauseRequested() && !retries.isPauseRequested()) {
            retries.pause();
        } else if (!main.isPauseRequested() && retries.isPauseRequested()) {
            retries.resume();
        }
        if (main.isRunning() && topicRequested) {
            retries.start();
        } else {
            stopRetries();
        }
    }

    void stop() {
        SupervisedLoop last;
        synchronized (this) {
            last = loop;
            loop = null;
        }
        if (last != null) {
            last.close();
        }
        stopRetries();
    }

    private void stopRetries() {
        if (retries.isRunning()) {
            retries.stop();
        }
    }

    @Override
    public void close() {
        stop();
        reader.close();
    }
}
