package dev.tarry.adapter;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.copier.TransactionSize;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.GroupOffsets;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.RemoteFetchWait;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The adapters of one process: one thread, or none if no foreign topic is set. Of all the processes of an installation
 * one translates and the others stand by. Whatever fails is tried again from the committed offsets.
 */
public final class Adapters implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Adapters.class);
    private static final String FAILURES = "tarry.adapter.failures";
    private static final String LOST_RECORDS = "tarry.adapter.lost.records";

    private final Settings settings;
    private final Translator translator;
    private final MeterRegistry meters;

    /** The consumer group, whose offsets the engine waits for, and also the transactional id. */
    private final String name;

    private final TransactionSize transactionSize = new TransactionSize(2 << 20);
    private final RemoteFetchWait fetchWait = new RemoteFetchWait();
    private final Supervisor supervisor = new Supervisor();
    private final SupervisedLoop loop;
    private volatile @Nullable AdapterConsumer current;

    private Adapters(Settings settings, Translator translator, MeterRegistry meters) {
        this.settings = settings;
        this.translator = translator;
        this.meters = meters;
        name = new TopicNames(settings.get(SettingKeys.NAME)).adaptersGroup();
        loop = supervisor.loop(name, this);
    }

    /** For topics that have passed {@link dev.tarry.topics.setup.ForeignTopicsCheck}. */
    public static Adapters start(Settings settings, Installation installation, MeterRegistry meters) {
        Map<String, ForeignFormat> formats = new HashMap<>();
        ForeignFormat etf1 = new Etf1Format();
        ForeignFormat sky = new SkyFormat();
        settings.get(SettingKeys.INPUT_ETF1_TOPICS).forEach(topic -> formats.put(topic, etf1));
        settings.get(SettingKeys.INPUT_SKY_TOPICS).forEach(topic -> formats.put(topic, sky));
        Adapters adapters = new Adapters(settings, new Translator(formats, installation, settings.limits()), meters);
        if (!formats.isEmpty()) {
            // A series that starts at zero lets an alert see its first increase.
            List.of(FAILURES, "tarry.adapter.records", LOST_RECORDS).forEach(meters::counter);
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
        AdapterConsumer member = current;
        if (member != null) {
            member.wakeUp();
        }
        loop.close();
    }

    @Override
    public long step() {
        try (CloseStack clients = new CloseStack()) {
            Admin admin = KafkaClients.admin(settings, "adapters");
            clients.onClose(() -> admin.close(Duration.ZERO));
            AdapterConsumer member =
                    clients.add(new AdapterConsumer(settings, name, admin, fetchWait, loop::keepGoing));
            current = member;
            member.join(translator.topics());
            try {
                serve(member);
            } catch (TopicAuthorizationException e) {
                GroupOffsets.joinToKeep(member.consumer());
                throw e;
            }
            return 0;
        } catch (RuntimeException e) {
            transactionSize.failed();
            if (loop.keepGoing()) {
                meters.counter(FAILURES).increment();
            }
            throw e;
        }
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

    private void serve(AdapterConsumer member) {
        for (String topic : translator.topics()) {
            if (member.consumer().partitionsFor(topic).isEmpty()) {
                LOG.warn("The topic {} does not exist. It will be read once it does.", topic);
            }
        }
        while (loop.keepGoing() && !member.isOutdated()) {
            if (member.consumer().assignment().isEmpty()) {
                member.poll();
                continue;
            }
            try (TransactionalWriter writer = new TransactionalWriter(settings, name, meters);
                    TranslationLoop translation = new TranslationLoop(
                            member,
                            translator,
                            writer,
                            transactionSize,
                            settings.get(SettingKeys.DATA_DIR).resolve("takeover"),
                            meters.counter(LOST_RECORDS))) {
                translation.run();
            }
        }
    }
}
