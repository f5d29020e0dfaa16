package shop;

import dev.tarry.client.RetryLater;
import dev.tarry.client.ScheduleChange;
import dev.tarry.client.ScheduleRequest;
import dev.tarry.client.Scheduled;
import dev.tarry.client.TarryClient;
import java.time.Duration;
import java.time.Instant;
import java.time.Period;
import java.time.ZoneId;
import java.util.List;

/** Runs examples of docs/java-client.md, word for word, against a bridge on this machine. */
public final class ClientExamples {
    interface Payments {
        boolean areDown();
    }

    interface Orders {
        void expire(String id);
    }

    public static void main(String[] arguments) {
        List<ScheduleRequest> requests = describe(Instant.now().plus(Duration.ofDays(1)));
        try (TarryClient tarry = throughTcp(requests.get(0), () -> false, System.out::println)) {
            requests.forEach(request -> tarry.schedule(request).join());
            postpone(tarry);
        }
        System.out.println("scheduled " + requests.size());
    }

    private static List<ScheduleRequest> describe(Instant firstInvoice) {
        ScheduleRequest timeout = ScheduleRequest.to("billing")
                .id("order-42")
                .after(Duration.ofMinutes(30))
                .payload("unpaid");

        ScheduleRequest report = ScheduleRequest.to("reports")
                .id("daily")
                .cron("30 2 * * *", ZoneId.of("Europe/Berlin"))
                .spread(Duration.ofMinutes(5))
                .expireAfter(Duration.ofHours(6));

        ScheduleRequest invoice = ScheduleRequest.to("invoices")
                .at(firstInvoice)
                .every(Period.ofMonths(1), ZoneId.of("Europe/Berlin"));
        return List.of(timeout, report, invoice);
    }

    private static void postpone(TarryClient tarry) {
        tarry.change(ScheduleChange.of("billing", "order-42").after(Duration.ofHours(1)));   // to an hour from now
        tarry.change(ScheduleChange.of("billing", "order-42").by(Duration.ofHours(1)));      // an hour later than it is
    }

    private static TarryClient throughTcp(ScheduleRequest timeout, Payments payments, Orders orders) {
        TarryClient tarry = TarryClient.builder("127.0.0.1", 7000).build();

        tarry.register("billing", delivery -> {
            if (payments.areDown()) {
                throw new RetryLater(Duration.ofSeconds(30));
            }
            orders.expire(delivery.id());
        });

        Scheduled stored = tarry.schedule(timeout).join();
        tarry.cancel("billing", "order-42").join();
        return tarry;
    }
}
