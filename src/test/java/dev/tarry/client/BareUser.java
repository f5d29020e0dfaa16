package dev.tarry.client;

import java.time.Duration;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A program that uses the whole client, for a class loader that has nothing but what the client's users inherit. */
public final class BareUser {
    private BareUser() {}

    public static List<String> run(int port) throws InterruptedException {
        List<String> results = new ArrayList<>();
        results.add(new TarryRecords()
                .schedule(ScheduleRequest.to("bare").cron("@daily", ZoneId.of("UTC")))
                .topic());
        results.add(new TarryRecords()
                .schedule(ScheduleRequest.to("bare").rrule("FREQ=WEEKLY;BYDAY=MO", ZoneId.of("UTC")))
                .topic());
        BlockingQueue<String> delivered = new LinkedBlockingQueue<>();
        try (TarryClient client = TarryClient.builder("127.0.0.1", port).build()) {
            client.register("bare", delivery -> delivered.add(delivery.text()));
            for (Compression compression : Compression.values()) {
                client.schedule(ScheduleRequest.to("bare")
                        .after(Duration.ZERO)
                        .payload(compression.name())
                        .compression(compression));
                results.add(delivered.poll(20, TimeUnit.SECONDS));
            }
        }
        return results;
    }
}
