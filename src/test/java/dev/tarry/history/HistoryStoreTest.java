package dev.tarry.history;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Route;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;

class HistoryStoreTest {
    private static final ByteString ID = ByteString.utf8("order-4");
    private static final Route ROUTE = new Route("a");
    private static final long HOUR = 3_600_000;
    private static final TopicFollower.Position POSITION = new TopicFollower.Position("topic", new long[] {7, 9});

    private final Path folder = Scratch.folder("history");

    @Test
    void aLookUpGivesTheLatestEventsOfThatIdAndRouteAloneAfterARestartToo() throws Exception {
        try (HistoryStore store = new HistoryStore(folder)) {
            List<HistoryStore.Event> events = new ArrayList<>();
            for (int offset = 0; offset < 300; offset++) {
                events.add(event(ID, "a", offset, offset * HOUR / 100));
            }
            events.add(event(ID, "ab", 300, 0));
            events.add(event(ID, "hidden", 301, 0));
            events.add(event(ByteString.utf8("order-42"), "c", 302, 0));
            store.write(events, POSITION);
        }
        try (HistoryStore store = new HistoryStore(folder)) {
            assertThat(store.position().offsets()).containsExactly(7, 9);
            assertThat(offsets(store))
                    .isEqualTo(IntStream.range(200, 300).boxed().toList());
            assertThat(store.routesOf(ID, route -> !route.key().equals("hidden"), 10))
                    .extracting(Route::key)
                    .containsExactly("a", "ab");
        }
    }

    @Test
    void eventsGoOnlyOnceTheyHaveExpiredAndThenGiveTheirDiskBack() throws Exception {
        try (HistoryStore store = new HistoryStore(folder)) {
            store.write(
                    IntStream.range(0, 50_000)
                            .mapToObj(offset -> event(ID, "a", offset, HOUR))
                            .toList(),
                    POSITION);
            store.write(List.of(event(ID, "a", 50_000, 2 * HOUR)), POSITION);
            long full = bytesOnDisk();
            store.dropExpired(HOUR);
            assertThat(offsets(store)).hasSize(100);
            store.dropExpired(HOUR + HOUR / 4);
            assertThat(offsets(store)).containsExactly(50_000);
            Awaitility.await().until(this::bytesOnDisk, bytes -> bytes < full / 5);
        }
    }

    private long bytesOnDisk() {
        return Arrays.stream(folder.toFile().listFiles())
                .mapToLong(File::length)
                .sum();
    }

    private static List<Integer> offsets(HistoryStore store) {
        return store.latest(ID, ROUTE, 100).stream()
                .map(json -> Integer.valueOf(new String(json, UTF_8)))
                .toList();
    }

    private static HistoryStore.Event event(ByteString id, String route, int offset, long expiresAtMs) {
        return new HistoryStore.Event(
                id,
                route.getBytes(UTF_8),
                offset,
                expiresAtMs,
                HOUR,
                Integer.toString(offset).getBytes(UTF_8));
    }
}
