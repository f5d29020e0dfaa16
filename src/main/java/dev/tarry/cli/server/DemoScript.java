package dev.tarry.cli.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Uses Tarry as an application would, with a plain producer and consumer, and checks what comes back. */
final class DemoScript {
    private static final Route ROUTE = new Route("demo");
    private static final Duration TIMEOUT = Duration.ofSeconds(60);
    private static final List<String> EXPECTED = List.of("order-1", "order-2", "report", "report", "report", "welcome");

    private final Settings settings;
    private final TopicNames names;
    private final Consumer<String> say;

    DemoScript(Settings settings, Consumer<String> say) {
        this.settings = settings;
        this.names = new TopicNames(settings.get(SettingKeys.NAME));
        this.say = say;
    }

    void play() throws ExecutionException, InterruptedException {
        var reading = KafkaClients.consumerConfig(settings, "demo");
        reading.put(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 100);
        try (var producer = new KafkaProducer<byte[], byte[]>(KafkaClients.producerConfig(settings, "demo"));
                var consumer = new KafkaConsumer<byte[], byte[]>(reading)) {
            // The first delivery creates the route's topic, and that wait should not count as lateness in the demo.
            producer.send(record("warm-up", "", "delay=0s")).get();
            consumer.assign(List.of(new TopicPartition(names.topicOf(ROUTE), 0)));
            receive(consumer, 1, record -> {});

            say.accept("");
            say.accept("Producing to " + names.schedules() + ", each with the header tarry-route=" + ROUTE + ":");
            produce(producer, "a delay", "order-1", "payment overdue", "delay=1s");
            produce(producer, "a delay", "order-2", "ship it", "delay=1h");
            produce(producer, "the same key: rescheduled", "order-2", "ship it sooner", "delay=2s");
            produce(producer, "a delay", "order-3", "never seen", "delay=3s");
            produce(producer, "a null value: cancelled", "order-3", null);
            produce(producer, "a repetition", "report", "still here", "every=1200ms", "count=3");
            produce(producer, "a delay", "welcome", "hello again", "delay=4s");

            say.accept("");
            say.accept("Consuming " + names.topicOf(ROUTE) + " with read_committed:");
            List<String> ids = new ArrayList<>();
            receive(consumer, EXPECTED.size(), record -> ids.add(show(record)));
            if (!ids.stream().sorted().toList().equals(EXPECTED)) {
                throw new CliException("the demo expected " + EXPECTED + ", and received " + ids);
            }
            say.accept("");
            say.accept(ids.size() + " deliveries, none early. The cancelled order-3 did not come.");
        }
    }

    private void produce(
            KafkaProducer<byte[], byte[]> producer, String what, String key, @Nullable String value, String... options)
            throws ExecutionException, InterruptedException {
        producer.send(record(key, value, options)).get();
        String headers = options.length == 0 ? "" : "tarry-" + String.join(" tarry-", options);
        say.accept(String.format("  %-8s %-34s %s", key, headers, what));
    }

    private ProducerRecord<byte[], byte[]> record(String key, @Nullable String value, String... options) {
        ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(
                names.schedules(), key.getBytes(UTF_8), value == null ? null : value.getBytes(UTF_8));
        record.headers().add("tarry-route", ROUTE.key().getBytes(UTF_8));
        for (String option : options) {
            String[] nameAndValue = option.split("=");
            record.headers().add("tarry-" + nameAndValue[0], nameAndValue[1].getBytes(UTF_8));
        }
        return record;
    }

    private String show(ConsumerRecord<byte[], byte[]> record) {
        Delivery delivery = DeliveryRecords.read(ROUTE, record);
        long lateMs = System.currentTimeMillis() - delivery.dueAtMs();
        if (lateMs < 0) {
            throw new CliException(delivery.id() + " came " + -lateMs + " ms early");
        }
        String name = delivery.id() + (delivery.occurrence() > 0 ? " #" + delivery.occurrence() : "");
        say.accept(String.format(
                "  delivered %-10s %4d ms late  %s",
                name, lateMs, delivery.message().payload()));
        return delivery.id().toString();
    }

    private static void receive(
            KafkaConsumer<byte[], byte[]> consumer, int count, Consumer<ConsumerRecord<byte[], byte[]>> each) {
        long endNanos = System.nanoTime() + TIMEOUT.toNanos();
        int received = 0;
        while (received < count) {
            if (System.nanoTime() - endNanos > 0) {
                throw new CliException("only " + received + " of " + count + " deliveries came within a minute");
            }
            for (ConsumerRecord<byte[], byte[]> record : consumer.poll(Duration.ofMillis(100))) {
                each.accept(record);
                received++;
            }
        }
    }
}
