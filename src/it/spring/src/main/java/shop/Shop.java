package shop;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.spring.TarryRetry;
import dev.tarry.spring.TarryTemplate;
import java.time.Duration;
import java.time.Instant;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.messaging.handler.annotation.Header;
import org.springframework.stereotype.Service;
import org.springframework.transaction.annotation.Transactional;

@Service
public class Shop {
    private final KafkaTemplate<String, Order> kafka;
    private final TarryTemplate tarry;
    private final BackOffice backOffice;

    Shop(KafkaTemplate<String, Order> kafka, TarryTemplate tarry, BackOffice backOffice) {
        this.kafka = kafka;
        this.tarry = tarry;
        this.backOffice = backOffice;
    }

    @Transactional
    public void place(Order order) {
        kafka.send("orders", order.id(), order);
        tarry.schedule(ScheduleRequest.to("payment-timeout").id(order.id()).after(Duration.ofMinutes(30)), order);
    }

    @Transactional
    public void pay(Order order) {
        tarry.cancel("payment-timeout", order.id());
    }

    @KafkaListener(topics = "tarry.route.payment-timeout", groupId = "shop")
    void expire(Order order, @Header("tarry-due-at") Instant dueAt) {
        backOffice.expireIfUnpaid(order, dueAt);
    }

    @KafkaListener(topics = "orders", groupId = "mailer")
    @TarryRetry(attempts = 5, delay = "10s", multiplier = 2, maxDelay = "1h")
    void mail(Order order) {
        backOffice.sendConfirmation(order);
    }
}
