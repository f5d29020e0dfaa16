package shop;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.client.RetryRecords;
import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Schedules, cancels and retries with Kafka's own producer and consumer. */
public final class PlainKafka {
    private static final Map<String, Object> KAFKA = Map.of(
            "bootstrap.servers", "localhost:9092",
            "transactional.id", "shop",
            "group.id", "mailer-java",
            "isolation.level", "read_committed",
            "auto.offset.reset", "earliest",
            "enable.auto.commit", false,
            "metadata.max.age.ms", 1000);

    private static boolean mailed;
    private static boolean mailServerIsUp;

    public static void main(String[] args) throws Exception {
        try (var producer = new KafkaProducer<>(KAFKA, new StringSerializer(), new StringSerializer())) {
            producer.initTransactions();
            place(producer, "order-42", "two books");
            producer.beginTransaction();
            postponeAndCancel(producer);
            producer.commitTransaction();
        }
        Map<String, Object> plain = Map.of("bootstrap.servers", "localhost:9092");
        try (var producer = new KafkaProducer<>(plain, new StringSerializer(), new StringSerializer());
                var consumer = new KafkaConsumer<>(KAFKA, new StringDeserializer(), new StringDeserializer())) {
            consume(consumer, producer);
        }
    }

    private static void place(KafkaProducer<String, String> producer, String orderId, String order) {
        var timeout = new ProducerRecord<>("tarry.schedules", orderId, order);
        timeout.headers()
                .add("tarry-route", "payment-timeout".getBytes(UTF_8))
                .add("tarry-delay", "30m".getBytes(UTF_8));

        producer.beginTransaction();
        producer.send(new ProducerRecord<>("shop-orders", orderId, order));
        producer.send(timeout);
        producer.commitTransaction();
    }

    private static void postponeAndCancel(KafkaProducer<String, String> producer) {
        TarryRecords tarry = new TarryRecords();
        ScheduleRequest timeout = ScheduleRequest.to("payment-timeout").id("order-42").after(Duration.ofHours(1));

        producer.send(tarry.schedule(timeout.headerText("tenant", "7"), "two books"));
        producer.send(tarry.cancel("payment-timeout", "order-42", "order-42"));
    }

    private static void consume(KafkaConsumer<String, String> consumer, KafkaProducer<String, String> producer)
            throws Exception {
        RetryRecords retries = RetryRecords.forGroup("mailer-java")
                .attempts(5)
                .backoff(Duration.ofSeconds(1), 2, Duration.ofHours(1));
        consumer.subscribe(List.of("shop-orders", retries.topic()));
        while (isRunning()) {
            for (ConsumerRecord<String, String> record : consumer.poll(Duration.ofSeconds(1))) {
                try {
                    mail(retries.original(record));
                } catch (RuntimeException e) {
                    producer.send(retries.afterFailure(record, e)).get();
                }
            }
            consumer.commitSync();
        }
    }

    private static boolean isRunning() {
        return !mailed;
    }

    private static void mail(ConsumerRecord<String, String> order) {
        if (!mailServerIsUp) {
            mailServerIsUp = true;
            throw new IllegalStateException("the mail server is down");
        }
        System.out.println("mailed " + order.key() + " from " + order.topic() + " at the second attempt");
        mailed = true;
    }
}
