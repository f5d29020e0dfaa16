package dev.tarry.adapter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Test;

/** Histories with each kind of record that the other schedulers write. */
class TopicHistoryIT {
    private static final long MINUTE = 60_000;
    private static final String[] EXPIRED = {"schedule:expired", "true"};

    private final long now = System.currentTimeMillis() / 1000 * 1000;
    private final long hourAgo = now - 60 * MINUTE;
    private final long dayAgo = now - 1200 * MINUTE;
    private final long later = now + 60 * MINUTE;

    @Test
    void skysOwnTombstoneEndsOnlyWhatWasDue() {
        try (AdapterFixture sky = new AdapterFixture("sky", 2)) {
            sky.write(0, dayAgo, "delivered", json(hourAgo));
            sky.write(0, hourAgo, "delivered", null, EXPIRED);
            sky.write(0, dayAgo, "stamped-early", json(hourAgo));
            sky.write(1, hourAgo - 900, "stamped-early", null, EXPIRED);
            sky.write(0, dayAgo, "raced", json(hourAgo));
            sky.write(0, hourAgo + 5, "raced", json(later));
            sky.write(0, hourAgo + 9, "raced", null, EXPIRED);
            sky.write(0, hourAgo + 5, "raced-and-overdue", json(hourAgo + 1000));
            sky.write(1, hourAgo + 9, "raced-and-overdue", null, "Schedule:Expired", "TRUE");
            sky.write(0, dayAgo, "cancelled", json(later));
            sky.write(1, hourAgo, "cancelled", null);
            sky.write(1, hourAgo + 1, "cancelled", null, EXPIRED);
            sky.write(0, dayAgo, "avro", "not JSON");
            sky.write(0, hourAgo, "avro", null, EXPIRED);
            sky.start(Map.of());
            sky.awaitOffsets(14);

            assertThat(sky.schedules()).containsExactlyInAnyOrder("raced", "raced-and-overdue");
            assertThat(sky.deadLetters()).isEmpty();

            sky.write(0, now, "raced", null, EXPIRED);
            sky.write(0, now, "other", null);
            sky.awaitOffsets(16);
            assertThat(sky.commands()).hasSize(5).endsWith("-other");
        }
    }

    @Test
    void whatEtf1DeliveredWithoutATombstoneIsNotDeliveredAgain() {
        try (AdapterFixture etf1 = new AdapterFixture("etf1", 1)) {
            schedule(etf1, "empty-delivered", "", hourAgo);
            schedule(etf1, "empty-perhaps-delivered", "", now - MINUTE);
            schedule(etf1, "empty-pending", "", later);
            schedule(etf1, "missed", "v", now - MINUTE);
            schedule(etf1, "second-round", "v", hourAgo + MINUTE);
            // Its producer had copied the headers of a delivery, so the tombstone has that one's key.
            etf1.write(
                    0,
                    hourAgo + MINUTE,
                    "first-round",
                    null,
                    "scheduler-key",
                    "first-round",
                    "scheduler-key",
                    "second-round");
            etf1.start(Map.of());
            etf1.awaitOffsets(6);

            assertThat(etf1.schedules()).containsExactly("empty-pending", "missed");
            assertThat(etf1.deadLetters()).containsExactly("empty-perhaps-delivered expired");
        }
    }

    private void schedule(AdapterFixture etf1, String key, String value, long dueMs) {
        etf1.write(0, dayAgo, key, value, "scheduler-epoch", "" + dueMs / 1000, "scheduler-target-topic", "out");
    }

    private static String json(long dueMs) {
        return "{\"time\":" + dueMs + ",\"topic\":\"out\",\"key\":\"aw==\",\"value\":\"dg==\"}";
    }
}
