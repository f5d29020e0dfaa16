package dev.tarry.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Which state folders are trusted. One that is not comes back empty and with no offset, so Streams rebuilds it. */
class StateFoldersTest {
    private static final long TOMBSTONE_LIFE_MS = 1_000_000;
    private static final Route ROUTE = new Route("r");

    @TempDir
    private Path parent;

    private Path folder;

    @BeforeEach
    void writeState() {
        folder = parent.resolve("state");
        try (StateFolders folders = folders("one");
                PartitionStore store = folders.openStore(folder, 0)) {
            for (int i = 0; i < 5_000; i++) {
                new ScheduleStore(store, store::put)
                        .put(new Entry.Marker(
                                ROUTE, ByteString.utf8("id" + i), new CommandPosition(0, i, 0), Set.of()));
            }
            store.commit(41L, 0);
            store.database().compact();
        }
    }

    @Test
    void recentStateIsReusedWithItsOffset() {
        assertThat(offsetOnOpening("one", TOMBSTONE_LIFE_MS / 2)).isEqualTo(41);
    }

    @Test
    void stateThatMayHaveMissedATombstoneIsDiscarded() {
        assertThat(offsetOnOpening("one", TOMBSTONE_LIFE_MS / 2 + 1)).isNull();
    }

    @Test
    void stateThatWasDatedByAClockFarAheadIsDiscardedBecauseItsAgeIsUnknown() {
        assertThat(offsetOnOpening("one", -60_000)).isEqualTo(41);
        assertThat(offsetOnOpening("one", -3_600_000)).isNull();
    }

    @Test
    void aTimeFromAClockThatHasSinceBeenPutRightDoesNotDateAStore() {
        try (StateFolders folders = folders("one")) {
            ScheduleKeyValueStore store = new ScheduleKeyValueStore(folders);
            long nowMs = System.currentTimeMillis();
            store.markUpToDate(nowMs + 86_400_000);
            store.markUpToDate(nowMs);
            assertThat(store.upToDateAtMs()).isEqualTo(nowMs);
        }
    }

    @Test
    void stateOfAnotherChangelogIsDiscardedIfItHoldsNoSchedule() {
        assertThat(offsetOnOpening("two", 0)).isNull();
    }

    @Test
    void stateThatCannotBeOpenedIsDiscarded() throws IOException {
        Files.writeString(folder.resolve("CURRENT"), "nonsense");
        assertThat(offsetOnOpening("one", 0)).isNull();
    }

    @Test
    void stateThatHasLostItsHeadIsDiscarded() {
        try (StateFolders folders = folders("one");
                PartitionStore store = folders.openStore(folder, 0)) {
            WriteBatchEncoder batch = store.database().batch(0);
            batch.delete(RocksKeys.metadata(0));
            store.database().write(batch);
        }
        assertThat(offsetOnOpening("one", 0)).isNull();
    }

    @Test
    void damageFoundWhileReadingHasTheStateRebuilt() throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            for (Path table :
                    files.filter(file -> file.toString().endsWith(".sst")).toList()) {
                byte[] bytes = Files.readAllBytes(table);
                bytes[100] ^= 1;
                Files.write(table, bytes);
            }
        }
        try (StateFolders folders = folders("one");
                PartitionStore store = folders.openStore(folder, 0)) {
            assertThatThrownBy(() -> new ScheduleStore(store, store::put).oldest(EntryKind.MARKER, 1))
                    .hasMessageContaining("will be rebuilt from Kafka");
        }
        assertThat(folder).doesNotExist();
    }

    private Long offsetOnOpening(String changelogId, long nowMs) {
        try (StateFolders folders = folders(changelogId);
                PartitionStore store = folders.openStore(folder, nowMs)) {
            assertThat(store.queues().isEmpty()).isEqualTo(store.changelogOffset() == null);
            return store.changelogOffset();
        }
    }

    private static StateFolders folders(String changelogId) {
        Map<String, String> config = Map.of("delete.retention.ms", Long.toString(TOMBSTONE_LIFE_MS));
        return new StateFolders(
                new StateFolders.Changelog(changelogId, 1, config), count -> {}, ClockSkewGate.disabled());
    }
}
