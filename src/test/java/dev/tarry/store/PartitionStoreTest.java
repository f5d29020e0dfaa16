package dev.tarry.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.EntryKind;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.StoreEntryCodec;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The store against a plain list of schedules in order of arrival. */
class PartitionStoreTest {
    private static final List<Route> ROUTES = List.of(new Route("a"), new Route("ab"), new Route("é b"));
    private static final int HELD_BYTES = 3_000;

    @TempDir
    private Path folder;

    private final SharedRocksOptions budget = new SharedRocksOptions(1);
    private int heldBytes = HELD_BYTES;
    private PartitionStore store;
    private ScheduleStore schedules;
    private List<Schedule> model = new ArrayList<>();
    private List<Schedule> committed = List.of();

    @AfterEach
    void close() {
        store.close();
        budget.close();
    }

    @ParameterizedTest
    @MethodSource("dev.tarry.fixtures.Seeds#some")
    void agreesWithAPlainListThroughOverdueArrivalsCommitsAndCrashes(long seed) {
        Random random = new Random(seed);
        open();
        List<List<Schedule>> commits = new ArrayList<>(List.of(committed));
        store.commit(0L, 0);
        store.write();
        long nowMs = 10_000_000;
        for (int step = 0; step < 8_000; step++) {
            Route route = ROUTES.get(random.nextInt(ROUTES.size()));
            ByteString id = ByteString.utf8("i".repeat(random.nextInt(3)) + random.nextInt(60));
            int choice = random.nextInt(1_000);
            nowMs += random.nextInt(200) == 0 ? 1_000_000 : random.nextInt(3);
            if (choice < 550) {
                long reach = random.nextInt(10) == 0 ? 2_000_000 : 60;
                put(schedule(route, id, nowMs + random.nextLong(-reach, reach)));
            } else if (choice < 650) {
                cancel(route, id);
            } else if (choice < 720) {
                assertThat(schedules.pendingWithId(id))
                        .extracting(Entry.Pending::schedule)
                        .containsExactlyInAnyOrderElementsOf(model.stream()
                                .filter(known -> known.id().equals(id))
                                .toList());
            } else if (choice < 880) {
                fire(route, nowMs - random.nextInt(20), 1 + random.nextInt(8));
            } else if (choice < 960) {
                store.commit((long) commits.size(), 0);
                committed = List.copyOf(model);
                commits.add(committed);
                if (random.nextInt(8) == 0) {
                    store.write();
                }
            } else if (choice < 996) {
                checkQueries(random.nextBoolean() ? route : null, nowMs - random.nextInt(100), 1 + random.nextInt(30));
                assertThat(schedules.committed().find(route, id)).isEqualTo(find(committed, route, id));
            } else {
                boolean crash = random.nextBoolean();
                if (crash) {
                    store.database().close();
                } else {
                    store.close();
                }
                // With room to spare, it reads ahead, and several commits are written together.
                heldBytes = random.nextInt(3) == 0 ? HELD_BYTES : 4 << 20;
                open();
                int onDisk = store.changelogOffset().intValue();
                assertThat(crash || onDisk == commits.size() - 1).isTrue();
                committed = commits.get(onDisk);
                commits.subList(onDisk + 1, commits.size()).clear();
                model = new ArrayList<>(committed);
            }
        }
        ROUTES.forEach(route -> fire(route, Long.MAX_VALUE - 1, 1_000));
        store.commit();
        store.write();
        assertThat(store.queues()).isEmpty();
    }

    @Test
    void aSmallCommitReachesTheDiskWithoutAnyFurtherChange() {
        heldBytes = 4 << 20;
        open();
        store.commit(1L, 0);
        put(schedule(ROUTES.get(0), ByteString.utf8("a"), 9_000));
        store.commit(2L, 0);

        await().pollInSameThread().until(() -> {
            store.commit();
            return Manifest.read(store.database()).changelogOffset == 2;
        });
        assertThat(StateFolders.countPending(Manifest.read(store.database()), store.database()))
                .isOne();
    }

    @Test
    void aQueryOnAnotherThreadSeesEachScheduleOnceWhileCommitsMoveAndWriteThem() {
        heldBytes = 4 << 20;
        open();
        Random random = new Random(1);
        Route route = ROUTES.get(0);
        IntStream.range(0, 20).forEach(id -> put(schedule(route, ByteString.utf8("id" + id), id)));
        store.commit();
        CommittedState state = schedules.committed();
        List<String> ids = IntStream.range(0, 20).mapToObj(id -> "id" + id).toList();
        CompletableFuture<Void> reading = CompletableFuture.runAsync(() -> {
            for (int query = 0; query < 1_000; query++) {
                assertThat(state.page(route, QueuePosition.START, 10_000, 100))
                        .extracting(found -> found.schedule().id().text())
                        .containsExactlyInAnyOrderElementsOf(ids);
                assertThat(state.find(route, ByteString.utf8("id" + query % 20)))
                        .isNotNull();
            }
        });
        while (!reading.isDone()) {
            // The first stays, so that the start of the queue never moves during a query.
            put(schedule(route, ByteString.utf8("id" + random.nextInt(1, 20)), random.nextInt(1, 5_000)));
            store.commit();
            if (random.nextInt(3) == 0) {
                store.write();
            }
        }
        reading.join();
    }

    @Test
    void aFloodOfOverdueArrivalsSpillsToDiskAndStillFiresInOrder() {
        open();
        Route route = ROUTES.get(0);
        put(schedule(route, ByteString.utf8("first"), 9_000));
        put(schedule(route, ByteString.utf8("last"), 20_000));
        store.commit();
        fire(route, 10_000, 1);
        for (int i = 0; i < 1_000; i++) {
            put(schedule(route, ByteString.utf8("late" + i), 5_000 - i));
            if (i % 5 == 0) {
                store.commit();
                store.write();
                assertThat(queue(route).heldBytes()).isLessThanOrEqualTo(HELD_BYTES);
            }
        }
        fire(route, 30_000, 2_000);
        assertThat(model).isEmpty();
    }

    private void open() {
        RocksDatabase database = new RocksDatabase(folder, budget);
        store = new PartitionStore(
                database,
                Objects.requireNonNullElse(Manifest.read(database), new Manifest("id", 0)),
                new IdIndex(database, 1, () -> 0),
                heldBytes);
        schedules = new ScheduleStore(store, store::put);
    }

    private void put(Schedule schedule) {
        model.remove(find(model, schedule.route(), schedule.id()));
        model.add(schedule);
        schedules.put(new Entry.Pending(schedule, new CommandPosition(0, 0, 0), IfExists.REPLACE));
    }

    private void cancel(Route route, ByteString id) {
        Entry.Pending found = (Entry.Pending) schedules.idEntry(route, id);
        assertThat(found == null ? null : found.schedule()).isEqualTo(find(model, route, id));
        if (found != null) {
            schedules.remove(found);
            model.remove(found.schedule());
        }
    }

    private void fire(Route route, long untilMs, int most) {
        List<Schedule> expected = inOrder(model, route)
                .filter(known -> known.dueAtMs() <= untilMs)
                .limit(most)
                .toList();
        List<Schedule> fired = new ArrayList<>();
        DueQueue queue = queue(route);
        while (queue != null
                && fired.size() < most
                && schedules.firstDue(queue, untilMs, 3) instanceof Entry.Pending due) {
            fired.add(due.schedule());
            schedules.remove(due);
        }
        assertThat(fired).isEqualTo(expected);
        model.removeAll(fired);
        inOrder(model, route)
                .findFirst()
                .ifPresent(next -> assertThat(queue.earliestMs()).isLessThanOrEqualTo(next.dueAtMs()));
    }

    private void checkQueries(@Nullable Route route, long fromMs, int limit) {
        CommittedState state = schedules.committed();
        assertThat(state.page(route, new QueuePosition(fromMs, 0), fromMs + 100, limit))
                .extracting(CommittedState.Found::schedule)
                .isEqualTo(inOrder(committed, route)
                        .filter(known -> known.dueAtMs() >= fromMs && known.dueAtMs() <= fromMs + 100)
                        .limit(limit)
                        .toList());
        assertThat(state.counts())
                .isEqualTo(committed.stream().collect(Collectors.groupingBy(Schedule::route, Collectors.counting())));
        assertThat(state.countDue(any -> true, fromMs, limit))
                .isEqualTo(committed.stream()
                        .filter(known -> known.dueAtMs() <= fromMs)
                        .limit(limit)
                        .count());
    }

    private DueQueue queue(Route route) {
        return store.queue(QueueId.of(EntryKind.SCHEDULE, StoreEntryCodec.idEntryKey(route, ByteString.EMPTY)));
    }

    private static Stream<Schedule> inOrder(List<Schedule> schedules, @Nullable Route route) {
        return schedules.stream()
                .filter(known -> route == null || known.route().equals(route))
                .sorted(Comparator.comparingLong(Schedule::dueAtMs));
    }

    private static @Nullable Schedule find(List<Schedule> schedules, Route route, ByteString id) {
        return schedules.stream()
                .filter(known -> known.route().equals(route) && known.id().equals(id))
                .findFirst()
                .orElse(null);
    }

    private static Schedule schedule(Route route, ByteString id, long fireAtMs) {
        return new Schedule(
                route, id, Message.of(ByteString.utf8("at " + fireAtMs)), fireAtMs, 0, null, null, 0, null, false, 0);
    }
}
