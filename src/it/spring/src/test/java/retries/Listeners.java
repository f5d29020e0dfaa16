package retries;

import dev.tarry.client.TarryClient;
import dev.tarry.spring.TarryRetry;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.support.KafkaHeaders;
import org.springframework.messaging.handler.annotation.Header;
import shop.Order;

/** An application whose listeners fail as an order's id tells them to, and note each call. */
@EnableAutoConfiguration
class Listeners {
    final List<String> mailed = new CopyOnWriteArrayList<>();
    final List<String> counted = new CopyOnWriteArrayList<>();
    final List<String> audited = new CopyOnWriteArrayList<>();
    final List<String> timeouts = new CopyOnWriteArrayList<>();
    volatile boolean acceptsLarge;

    @Autowired KafkaTemplate<String, String> kafka;
    @Value("${run}") String run;

    @Bean
    TarryClient tarryClient(@Value("${bridge.host:127.0.0.1}") String host, @Value("${bridge.token:}") String token) {
        TarryClient.Builder builder = TarryClient.builder(host, 7000);
        return (token.isEmpty() ? builder : builder.token(token)).build();
    }

    @KafkaListener(topics = "${run}-orders", groupId = "${run}-mailer")
    @TarryRetry(attempts = 3, delay = "100ms", exclude = IllegalArgumentException.class)
    void mail(Order order, @Header(name = "tarry.retry.attempt", defaultValue = "1") String attempt) {
        mailed.add(order.id() + " " + attempt);
        kafka.send(run + "-sent", order.id(), "");
        if (order.id().equals("invalid")) {
            throw new IllegalArgumentException("no such address");
        } else if (order.id().equals("never")
                || (order.id().startsWith("twice") && !attempt.equals("3"))
                || (order.id().equals("large") && !acceptsLarge)) {
            throw new IllegalStateException("the mail server is down");
        }
    }

    @KafkaListener(
            topics = "${run}-counts",
            groupId = "${run}-mailer",
            properties = {
                "key.deserializer=org.apache.kafka.common.serialization.LongDeserializer",
                "value.deserializer=org.apache.kafka.common.serialization.StringDeserializer"
            })
    @TarryRetry(delay = "100ms")
    void count(ConsumerRecord<Long, String> record) {
        counted.add(record.topic() + "@" + record.offset() + " " + record.key() + "=" + record.value());
        if (counted.size() == 1) {
            throw new IllegalStateException("not yet");
        }
    }

    @KafkaListener(topics = "${run}-orders", groupId = "${run}-audit")
    void audit(Order order) {
        audited.add(order.id());
    }

    /** It starts before its route's first schedule, and so before its topic exists. */
    @KafkaListener(topics = "tarry.route.${run}", groupId = "${run}-timeouts")
    void expire(Order order, @Header(KafkaHeaders.RECEIVED_KEY) String key) {
        timeouts.add(key + ": " + order.id());
    }
}
