package dev.tarry.bridge.kafka;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import java.time.Duration;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** With a webhook's maximum age. The records have no timestamp, so they are past it. */
class PrefetchBufferTest {
    private static final long LIMIT = 10 << 20;

    private final ByteBudget budget = new ByteBudget(LIMIT);
    private final PrefetchBuffer buffer = new PrefetchBuffer(2_048, budget);
    private final AssignedPartition partition =
            new AssignedPartition(new TopicPartition("t", 0), new OffsetCheckpoint(0, List.of()));
    private long offset;

    @BeforeEach
    void open() {
        buffer.open(() -> {});
        buffer.setMaxAge(Duration.ofDays(1));
    }

    @Test
    void deliveriesThatWaitToBecomeDeadLettersTakeAboutAQuarterOfTheBudgetAtMost() {
        while (offer(1_000)) {
            assertThat(buffer.pollTooOld()).isNotNull();
        }

        assertThat(budget.used()).isBetween(LIMIT / 5, LIMIT / 4 + 2_000);
    }

    @Test
    void whileMemoryIsTightAPausedWebhookStillGetsOneLargeDelivery() {
        budget.take(LIMIT * 6 / 10);
        buffer.setClientsSilent(true);

        assertThat(offer(100_000)).isTrue();
        assertThat(offer(100_000)).isFalse();
    }

    private boolean offer(int bytes) {
        Delivery delivery = new Delivery(
                new Route("r"), ByteString.utf8("id"), Message.of(ByteString.wrap(new byte[bytes])), 0, 0, 1);
        return buffer.offer(delivery, partition, new ConsumerRecord<>("t", 0, offset++, "", ""));
    }
}
