package shop;

import java.time.Instant;
import org.springframework.stereotype.Service;

/** Stands for the rest of the application. */
@Service
public class BackOffice {
    public void sendConfirmation(Order order) {
        System.out.println("mailed " + order.id());
    }

    public void expireIfUnpaid(Order order, Instant dueAt) {
        System.out.println("expired " + order.id() + ", due at " + dueAt);
    }
}
