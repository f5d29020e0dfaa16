package dev.tarry.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Look-ups by id, with enough rows for pages to be split, swept and merged. */
class IdIndexTest {
    private static final Route ROUTE = new Route("r");
    private static final int IDS = 60_000;
    private static final long AMPLE_HEAP = 1 << 30;

    @TempDir
    private Path folder;

    private final SharedRocksOptions budget = new SharedRocksOptions(1);
    private final Random random = new Random(1);
    private PartitionStore store;
    private ScheduleStore schedules;
    private Map<Integer, Long> model = new HashMap<>();

    @AfterEach
    void close() {
        store.close();
        budget.close();
    }

    @ParameterizedTest
    @ValueSource(longs = {AMPLE_HEAP, 120_000})
    void findsEveryRowAndNoOtherWhileItGrowsShrinksAndCrashes(long heapBytes) {
        open(heapBytes);
        for (int round = 0; round < 60; round++) {
            Map<Integer, Long> committed = new HashMap<>(model);
            boolean growing = round < 30;
            IntStream.range(0, random.nextInt(6_000)).forEach(step -> change(random.nextInt(IDS), growing));
            if (!growing) {
                fire(random.nextInt(1_500));
            }
            if (round % 14 == 6) {
                store.close();
                open(heapBytes);
                model = committed;
                IntStream.range(0, IDS).forEach(this::check);
            }
            commitAndWrite();
            if (round == 29) {
                long pages = keys(RocksKeys.page(0), RocksKeys.page(IDS));
                assertThat(pages).isGreaterThan(64).isLessThanOrEqualTo(heapBytes / 2 / IdIndexBucket.BYTES);
            }
        }
        fire(IDS);
        commitAndWrite();
        assertThat(model).isEmpty();
        assertThat(keys(RocksKeys.page(0), RocksKeys.page(IDS))).isLessThanOrEqualTo(64);
        assertThat(keys(RocksKeys.row(RocksKeys.FIRST_ROUTE_QUEUE, QueuePosition.START), RocksKeys.indexHead()))
                .isZero();
    }

    @Test
    void theJournalStaysShortThoughEveryCommitIsFollowedByARestart() {
        for (int round = 0; round < 40; round++) {
            open(AMPLE_HEAP);
            IntStream.range(0, 1_000).forEach(id -> put(id, random.nextInt(1_000)));
            commitAndWrite();
            store.close();
        }
        open(AMPLE_HEAP);
        // A lap is 64 visits of 128 changes, which is five such commits, and two laps are kept.
        assertThat(keys(RocksKeys.journal(0), RocksKeys.journal(Long.MAX_VALUE)))
                .isBetween(1L, 11L);
        IntStream.range(0, 1_000).forEach(this::check);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 7, 1_000})
    void rowsThatComeAndGoAreFoundAfterAnyRestart(int commitsBetweenRestarts) {
        open(0);
        IntStream.range(0, 2_000).forEach(id -> put(id, 2_000_000));
        for (int round = 0; round < 150; round++) {
            // Most last two commits. One in twenty stays, and as many of the old ones go.
            for (int id = 2_000 + 20 * round; id < 2_020 + 20 * round; id++) {
                put(id, 2_000_000);
                remove(round >= 2 && random.nextInt(20) > 0 ? id - 40 : random.nextInt(2_000));
            }
            commitAndWrite();
            if (round % commitsBetweenRestarts == 0 || round == 149) {
                store.close();
                open(0);
                IntStream.range(0, 2_020 + 20 * round).forEach(this::check);
            }
        }
    }

    @Test
    void rowsThatComeAndGoWithinALapRewriteNoPage() {
        open(0);
        IntStream.range(0, 2_000).forEach(id -> put(id, 2_000_000));
        commitAndWrite();
        putAndRemove(2_000, 3_000);
        Map<Long, Long> before = commitsThatWroteThePages();

        putAndRemove(3_000, 4_000);

        // Those were four laps. The row that is pending when a lap begins has its page written, then or a lap later.
        Map<Long, Long> after = commitsThatWroteThePages();
        assertThat(after).hasSize(64);
        assertThat(after.keySet())
                .filteredOn(page -> !after.get(page).equals(before.get(page)))
                .hasSizeLessThan(10);
        assertThat(keys(RocksKeys.journal(0), RocksKeys.journal(Long.MAX_VALUE)))
                .isLessThanOrEqualTo(2 * 64 * 8);
    }

    @Test
    void anotherThreadAlwaysFindsAScheduleThatIsBeingReplaced() {
        open(0);
        put(0, 0);
        commitAndWrite();
        CommittedState state = schedules.committed();
        AtomicBoolean replacing = new AtomicBoolean(true);
        CompletableFuture<Boolean> alwaysFound = CompletableFuture.supplyAsync(() -> {
            boolean found;
            do {
                found = state.find(ROUTE, id(0)) != null;
            } while (found && replacing.get());
            return found;
        });
        try {
            for (int round = 1; round < 2_000; round++) {
                put(0, round);
                commitAndWrite();
            }
        } finally {
            replacing.set(false);
        }
        assertThat(alwaysFound.join()).isTrue();
    }

    private void commitAndWrite() {
        store.commit();
        store.write();
    }

    private void open(long heapBytes) {
        RocksDatabase database = new RocksDatabase(folder, budget);
        Manifest manifest = Objects.requireNonNullElse(Manifest.read(database), new Manifest("id", 0));
        store = new PartitionStore(
                database, manifest, new IdIndex(database, random.nextInt(), () -> heapBytes), 4 << 20);
        schedules = new ScheduleStore(store, store::put);
    }

    private void change(int id, boolean growing) {
        if (random.nextInt(10) < (growing ? 9 : 1)) {
            check(id);
            put(id, random.nextInt(1_000_000));
        } else {
            remove(id);
        }
    }

    private void put(int id, long fireAtMs) {
        Schedule schedule = new Schedule(ROUTE, id(id), Message.of(null), fireAtMs, 0, null, null, 0, null, false, 0);
        schedules.put(new Entry.Pending(schedule, new CommandPosition(0, 0, 0), IfExists.REPLACE));
        model.put(id, fireAtMs);
    }

    private void remove(int id) {
        Entry.Pending found = check(id);
        if (found != null) {
            schedules.remove(found);
            model.remove(id);
        }
    }

    private void putAndRemove(int fromId, int toId) {
        for (int id = fromId; id < toId; id++) {
            put(id, 0);
            commitAndWrite();
            remove(id);
            commitAndWrite();
        }
    }

    private Map<Long, Long> commitsThatWroteThePages() {
        Map<Long, Long> commits = new HashMap<>();
        store.database()
                .scan(
                        RocksKeys.page(0),
                        RocksKeys.page(IDS),
                        (key, value) -> commits.put(
                                RocksKeys.numberIn(key), ByteBuffer.wrap(value).getLong(value.length - Long.BYTES)));
        return commits;
    }

    private void fire(int most) {
        DueQueue queue = store.queues().iterator().next();
        for (int left = most;
                left > 0 && schedules.firstDue(queue, 1_000_000, left) instanceof Entry.Pending due;
                left--) {
            schedules.remove(due);
            assertThat(model.remove(Integer.valueOf(due.schedule().id().toString())))
                    .isEqualTo(due.schedule().fireAtMs());
        }
    }

    private Entry.Pending check(int id) {
        Entry.Pending found = (Entry.Pending) schedules.idEntry(ROUTE, id(id));
        assertThat(found == null ? null : found.schedule().fireAtMs()).isEqualTo(model.get(id));
        return found;
    }

    private long keys(byte[] from, byte[] to) {
        long[] count = {0};
        store.database().scan(from, to, (key, value) -> count[0]++);
        return count[0];
    }

    private static ByteString id(int number) {
        return ByteString.utf8(Integer.toString(number));
    }
}
