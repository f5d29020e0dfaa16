package shop;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.TarryRecords;
import dev.tarry.testing.TestTarry;
import java.time.Duration;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;

class PaymentTimeoutTest {
    @Test
    void anUnpaidOrderTimesOutAfterHalfAnHour() throws Exception {
        try (TestTarry tarry = TestTarry.start()) {
            new Shop(tarry.bootstrapServers()).placeOrder("order-42");   // schedules a timeout in 30 minutes

            tarry.advance(Duration.ofMinutes(29));
            assertEquals(0, tarry.deliveries("payment-timeout").size());
            tarry.advance(Duration.ofMinutes(1));
            assertEquals(1, tarry.deliveries("payment-timeout").size());
        }
    }

    private record Shop(String brokers) {
        void placeOrder(String id) throws Exception {
            try (var producer = new KafkaProducer<>(
                    Map.of("bootstrap.servers", brokers), new ByteArraySerializer(), new ByteArraySerializer())) {
                var timeout = ScheduleRequest.to("payment-timeout").id(id).after(Duration.ofMinutes(30));
                producer.send(new TarryRecords().schedule(timeout)).get();
            }
        }
    }
}
