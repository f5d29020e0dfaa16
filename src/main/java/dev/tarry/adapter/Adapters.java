package dev.tarry.adapter;

import dev.tarry.config.Keys;
import dev.tarry.config.Settings;
import dev.tarry.schedule.Backoff;
import dev.tarry.topics.CloseStack;
import dev.tarry.topics.Installation;
import dev.tarry.topics.KafkaClients;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.TransactionSize;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.errors.WakeupException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The adapters of one process: one thread, or none if no foreign topic is set. Of all the processes of an installation
 * one translates and the others stand by. Whatever fails is tried again from the committed offsets.
 */
public final class Adapters implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Adapters.class);
    private static final String FAILURES = "tarry.adapter.failures";
    private static final String LOST_RECORDS = "tarry.adapter.lost.records";
    private static final long FIRST_RETRY_MS = 200;
    private static final long MAX_RETRY_MS = 10_000;
    private static final Duration STOPPING = Duration.ofSeconds(15);

    private final Settings settings;
    private final Translator translator;
    private final MeterRegistry meters;

    /** The consumer group, whose offsets the engine waits for, and also the transactional id. */
    private final String name;

    private final TransactionSize transactionSize = new TransactionSize(2 << 20);
    private final Thread thread;
    private final CountDownLatch closing = new CountDownLatch(1);
    private final CompletableFuture<Throwable> failure = new CompletableFuture<>();
    private volatile @Nullable AdapterConsumer current;

    private Adapters(Settings settings, Translator translator, MeterRegistry meters) {
        this.settings = settings;
        this.translator = translator;
        this.meters = meters;
        name = new TopicNames(settings.get(Keys.NAME)).adaptersGroup();
        thread = new Thread(this::run, name);
        thread.setUncaughtExceptionHandler((dead, cause) -> failure.complete(cause));
    }

    /** @throws StartupException if a topic is Tarry's own, or is set for both formats */
    public static Adapters start(Settings settings, Installation installation, MeterRegistry meters) {
        Map<String, ForeignFormat> formats = new HashMap<>();
        add(formats, settings.get(Keys.INPUT_ETF1_TOPICS), new Etf1Format(), installation);
        add(formats, settings.get(Keys.INPUT_SKY_TOPICS), new SkyFormat(), installation);
        Adapters adapters = new Adapters(settings, new Translator(formats, installation, settings.limits()), meters);
        if (!formats.isEmpty()) {
            // A series that starts at zero lets an alert see its first increase.
            List.of(FAILURES, "tarry.adapter.records", LOST_RECORDS).forEach(meters::counter);
            adapters.thread.start();
        }
        return adapters;
    }

    /** Completes if the adapters stop for good. */
    public CompletableFuture<Throwable> failure() {
        return failure;
    }

    @Override
    public void close() {
        closing.countDown();
        AdapterConsumer member = current;
        if (member != null) {
            member.wakeUp();
        }
        try {
            thread.join(STOPPING.toMillis());
            // Only a producer that waits for an absent broker is still running.
            thread.interrupt();
            thread.join(STOPPING.toMillis());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private static void add(
            Map<String, ForeignFormat> formats, List<String> topics, ForeignFormat format, Installation installation) {
        for (String topic : topics) {
            if (installation.names().isOwn(topic)) {
                throw new StartupException("input." + format.name() + ".topics names " + topic
                        + ", which is one of Tarry's own topics. Name the other scheduler's topic.");
            }
            ForeignFormat other = formats.put(topic, format);
            if (other != null && !other.equals(format)) {
                throw new StartupException(
                        "The topic " + topic + " is in both input.etf1.topics and input.sky.topics. Keep it in one.");
            }
        }
    }

    private void run() {
        Backoff backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
        while (isOpen()) {
            long startedNanos = System.nanoTime();
            try (CloseStack clients = new CloseStack()) {
                Admin admin = KafkaClients.admin(settings, "adapters");
                clients.onClose(() -> admin.close(Duration.ZERO));
                AdapterConsumer member = clients.add(new AdapterConsumer(settings, name, admin));
                current = member;
                serve(member);
            } catch (WakeupException e) {
                return;
            } catch (RuntimeException e) {
                transactionSize.failed();
                if (TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startedNanos) > MAX_RETRY_MS) {
                    backoff.reset();
                }
                pauseAfter(e, backoff.nextMs());
            }
        }
    }

    private void serve(AdapterConsumer member) {
        for (String topic : translator.topics()) {
            if (member.consumer().partitionsFor(topic).isEmpty()) {
                LOG.warn("The topic {} does not exist. It will be read once it does.", topic);
            }
        }
        member.join(translator.topics());
        while (isOpen()) {
            if (member.consumer().assignment().isEmpty()) {
                member.poll();
                continue;
            }
            try (TransactionalWriter writer = new TransactionalWriter(settings, name, meters);
                    TranslationLoop loop = new TranslationLoop(
                            member,
                            translator,
                            writer,
                            transactionSize,
                            settings.get(Keys.DATA_DIR).resolve("takeover"),
                            meters.counter(LOST_RECORDS))) {
                loop.run();
            }
        }
    }

    private void pauseAfter(RuntimeException problem, long ms) {
        if (!isOpen()) {
            return;
        }
        meters.counter(FAILURES).increment();
        Throwable cause = problem.getCause();
        LOG.warn(
                "Cannot translate {}, and will try again: {}{}",
                translator.topics(),
                problem,
                cause == null ? "" : "; " + cause);
        try {
            closing.await(ms, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            closing.countDown();
        }
    }

    private boolean isOpen() {
        return closing.getCount() > 0;
    }
}
