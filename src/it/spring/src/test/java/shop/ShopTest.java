package shop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.testing.TestTarry;
import dev.tarry.testing.TestTarryInitializer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Primary;
import org.springframework.test.context.ContextConfiguration;
import org.springframework.transaction.support.TransactionTemplate;

@SpringBootTest
@ContextConfiguration(initializers = TestTarryInitializer.class)
@Import(ShopTest.FlakyBackOffice.class)
class ShopTest {
    private static final Duration WAIT = Duration.ofSeconds(60);

    @Autowired TestTarry tarry;
    @Autowired Shop shop;
    @Autowired FlakyBackOffice backOffice;
    @Autowired TransactionTemplate transactions;

    @Test
    void onlyAnOrderThatIsCommittedAndUnpaidExpires() {
        Instant dueAt = tarry.clock().instant().plus(Duration.ofMinutes(30));
        transactions.executeWithoutResult(transaction -> {
            shop.place(new Order("rolled-back", "a@example.com"));
            transaction.setRollbackOnly();
        });
        shop.place(new Order("paid", "b@example.com"));
        shop.place(new Order("unpaid", "c@example.com"));
        shop.pay(new Order("paid", "b@example.com"));

        tarry.advance(Duration.ofMinutes(29));
        assertThat(tarry.deliveries("payment-timeout")).isEmpty();
        tarry.advance(Duration.ofMinutes(1));

        assertThat(tarry.deliveries("payment-timeout")).hasSize(1);
        await().atMost(WAIT).until(() -> backOffice.expired.contains("unpaid " + dueAt.toEpochMilli()));
    }

    @Test
    void aMailThatFailsIsRetriedWhileLaterOnesGoOut() {
        shop.place(new Order("flaky", "d@example.com"));
        shop.place(new Order("later", "e@example.com"));
        shop.pay(new Order("flaky", "d@example.com"));
        shop.pay(new Order("later", "e@example.com"));
        await().atMost(WAIT).until(() -> backOffice.mails.contains("later"));

        tarry.advance(Duration.ofSeconds(11));

        await().atMost(WAIT)
                .untilAsserted(() -> assertThat(backOffice.mails).containsSubsequence("flaky", "later", "flaky"));
    }

    @Primary
    static class FlakyBackOffice extends BackOffice {
        final List<String> mails = new CopyOnWriteArrayList<>();
        final List<String> expired = new CopyOnWriteArrayList<>();

        @Override
        public void sendConfirmation(Order order) {
            boolean isFirstTry = !mails.contains(order.id());
            mails.add(order.id());
            if (isFirstTry && order.id().equals("flaky")) {
                throw new IllegalStateException("the mail server is down");
            }
        }

        @Override
        public void expireIfUnpaid(Order order, Instant dueAt) {
            expired.add(order.id() + " " + dueAt.toEpochMilli());
        }
    }
}
