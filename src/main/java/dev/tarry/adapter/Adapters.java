package dev.tarry.adapter;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.copier.ExactlyOnceCopier;
import dev.tarry.copier.SoleReaderAssignor;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.MeterRegistry;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The adapters of one process: one thread, or none if no foreign topic is set. Of all the processes of an installation
 * one translates and the others stand by. The engine waits for their group's offsets.
 *
 * <p>All processes use the group's name as their transactional id, so each owner fences the one before it.
 */
public final class Adapters extends ExactlyOnceCopier implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Adapters.class);
    private static final String FAILURES = "tarry.adapter.failures";

    private final Settings settings;
    private final Translator translator;
    private final MeterRegistry meters;
    private final Supervisor supervisor;
    private @Nullable Admin admin;

    private Adapters(Settings settings, Translator translator, MeterRegistry meters, Supervisor supervisor) {
        super(
                new TopicNames(settings.get(SettingKeys.NAME)).adaptersGroup(),
                OnFailure.LEAVE_GROUP,
                2 << 20,
                supervisor);
        this.settings = settings;
        this.translator = translator;
        this.meters = meters;
        this.supervisor = supervisor;
    }

    /** For topics that have passed {@link dev.tarry.topics.setup.DelayAndAdapterTopicsCheck}. */
    public static Adapters start(Settings settings, Installation installation, MeterRegistry meters) {
        Map<String, ForeignFormat> formats = new HashMap<>();
        ForeignFormat etf1 = new Etf1Format();
        ForeignFormat sky = new SkyFormat();
        settings.get(SettingKeys.INPUT_ETF1_TOPICS).forEach(topic -> formats.put(topic, etf1));
        settings.get(SettingKeys.INPUT_SKY_TOPICS).forEach(topic -> formats.put(topic, sky));
        Adapters adapters = new Adapters(
                settings, new Translator(formats, installation, settings.limits()), meters, new Supervisor());
        if (!formats.isEmpty()) {
            // A series that starts at zero lets an alert see its first increase.
            List.of(FAILURES, TranslationLoop.RECORDS, TranslationLoop.LOST_RECORDS)
                    .forEach(meters::counter);
            adapters.loop.start();
        }
        return adapters;
    }

    /** Of the adapters' thread. */
    public Supervisor supervisor() {
        return supervisor;
    }

    @Override
    public void close() {
        loop.requestStop();
        wakeUp();
        loop.close();
    }

    @Override
    protected void join(CloseStack clients) {
        Admin opened = KafkaClients.admin(settings, "adapters");
        clients.onClose(() -> opened.close(Duration.ZERO));
        admin = opened;
        Map<String, Object> config = KafkaClients.consumerConfig(settings, "adapters");
        config.put(ConsumerConfig.PARTITION_ASSIGNMENT_STRATEGY_CONFIG, SoleReaderAssignor.class.getName());
        // After a crash the engine delivers nothing until the dead member has been replaced.
        config.putIfAbsent(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG, 10_000);
        config.putIfAbsent(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG, 1000);
        config.putIfAbsent(ConsumerConfig.MAX_POLL_RECORDS_CONFIG, 5000);
        config.putIfAbsent(ConsumerConfig.FETCH_MAX_BYTES_CONFIG, 4 << 20);
        subscribe(
                translator.topics(),
                config,
                KafkaClients.pollBytes(),
                settings.limits().recordBytes());
        for (String topic : translator.topics()) {
            if (consumer().partitionsFor(topic).isEmpty()) {
                LOG.warn("The topic {} does not exist. It will be read once it does.", topic);
            }
        }
    }

    @Override
    public Admin admin() {
        return Objects.requireNonNull(admin);
    }

    @Override
    protected void copy() {
        Map<String, Object> config = KafkaClients.producerConfig(settings, "adapters");
        config.putIfAbsent(ProducerConfig.BATCH_SIZE_CONFIG, 128 << 10);
        config.putIfAbsent(ProducerConfig.RETRY_BACKOFF_MS_CONFIG, 10);
        Path indexFolder = settings.get(SettingKeys.DATA_DIR).resolve("takeover");
        try (TransactionalWriter writer = openWriter(config, group);
                TranslationLoop translation = new TranslationLoop(this, translator, writer, indexFolder, meters)) {
            translation.run();
        }
    }

    @Override
    protected RuntimeException failed(RuntimeException problem) {
        meters.counter(FAILURES).increment();
        return problem;
    }

    @Override
    public String consequence() {
        return "Cannot translate " + translator.topics();
    }

    @Override
    public Duration maxBackoff() {
        return Duration.ofSeconds(10);
    }

    /** Only a producer that waits for an absent broker needs the interrupt. */
    @Override
    public Duration stopGrace() {
        return Duration.ofSeconds(15);
    }
}
