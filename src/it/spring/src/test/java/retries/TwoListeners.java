package retries;

import dev.tarry.spring.TarryRetry;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.listener.RecordInterceptor;
import org.springframework.messaging.handler.annotation.Header;

/** Two listeners in one group, which do what a test tells them, and an interceptor that goes by a record's value. */
@EnableAutoConfiguration
class TwoListeners {
    /** The value and the attempt's number of each call of a listener. */
    final List<String> calls = new CopyOnWriteArrayList<>();

    final List<String> intercepted = new CopyOnWriteArrayList<>();
    volatile BiConsumer<String, Integer> work = (value, attempt) -> {};

    @KafkaListener(topics = "${run}-a", groupId = "${run}")
    @TarryRetry(attempts = 2, delay = "100ms")
    void a(String value, @Header(name = "tarry.retry.attempt", defaultValue = "1") String attempt) {
        calls.add(value + " " + attempt);
        work.accept(value, Integer.valueOf(attempt));
    }

    @KafkaListener(topics = "${run}-b", groupId = "${run}")
    @TarryRetry(attempts = 2, delay = "100ms")
    void b(String value, @Header(name = "tarry.retry.attempt", defaultValue = "1") String attempt) {
        a(value, attempt);
    }

    @Bean
    RecordInterceptor<Object, Object> interceptor() {
        return new RecordInterceptor<>() {
            @Override
            public ConsumerRecord<Object, Object> intercept(
                    ConsumerRecord<Object, Object> record, Consumer<Object, Object> consumer) {
                intercepted.add((String) record.value());
                if (record.value().equals("throws before")) {
                    throw new IllegalStateException("no tenant");
                }
                return record.value().equals("filtered") ? null : record;
            }

            @Override
            public void afterRecord(ConsumerRecord<Object, Object> record, Consumer<Object, Object> consumer) {
                if ("throws after".equals(record.value())) {
                    throw new IllegalStateException("cannot clean up");
                }
            }
        };
    }
}
