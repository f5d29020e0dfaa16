package dev.tarry.http.cluster;

import dev.tarry.access.Permission;
import dev.tarry.access.TokenGrant;
import dev.tarry.engine.query.Queries;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.http.cluster.PeerQuery.Rows;
import dev.tarry.http.cluster.PeerQuery.Slots;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.CommittedState.Found;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Runs queries on this instance's own partitions, showing only the routes that the caller's token allows. */
final class LocalQueryExecutor {
    private static final int CHUNK_BYTES = 8 << 20;
    private static final int FIRST_CHUNK_ROWS = 4;
    /** Counting reads whole rows, so very large payloads could make even a capped count slow. */
    private static final long TIMELINE_NANOS = Duration.ofSeconds(3).toNanos();

    /** How long one page may pass over rows that its filter turns down. */
    private static final long FILTER_NANOS = Duration.ofMillis(500).toNanos();

    private final Queries queries;
    /** As many rows as are safe to read at once, if each is as large as a schedule can be. */
    private final int chunkRows;

    LocalQueryExecutor(Queries queries, Limits limits) {
        this.queries = queries;
        chunkRows = Math.max(1, Math.min(128, CHUNK_BYTES / limits.recordBytes()));
    }

    SchedulePage page(Rows rows, List<Integer> partitions, TokenGrant grant) {
        SchedulePage page = new SchedulePage(rows.limit());
        partitions.forEach(partition -> collect(rows, partition, grant, page, FILTER_NANOS / partitions.size()));
        return page;
    }

    Queries queries() {
        return queries;
    }

    /** In the order of the routes' names. */
    Map<Route, Long> counts(List<Integer> partitions, TokenGrant grant) {
        Map<Route, Long> counts = new TreeMap<>(Comparator.comparing(Route::key));
        for (int partition : partitions) {
            queries.counts(partition).forEach((route, count) -> {
                if (grant.allows(route)) {
                    counts.merge(route, count, Long::sum);
                }
            });
        }
        return counts;
    }

    /** In the order of the query's routes. */
    Map<Route, int[]> slots(Slots slots, List<Integer> partitions, TokenGrant grant) {
        Map<Route, int[]> byRoute = new LinkedHashMap<>();
        long endNanos = System.nanoTime() + TIMELINE_NANOS;
        for (Route route : slots.routes()) {
            grant.check(route);
            int[] counts = new int[Slots.COUNT];
            partitions.forEach(partition -> count(slots, route, partition, counts, endNanos));
            byRoute.put(route, counts);
        }
        return byRoute;
    }

    private void collect(Rows rows, int partition, TokenGrant grant, SchedulePage page, long nanos) {
        if (rows.filter().listed() == ScheduleFilter.Listed.REMEMBERED_IDS) {
            scan(rows, rows.route(), partition, grant, page, nanos);
            return;
        }
        Route named = rows.route();
        boolean retrying = !rows.filter().listsSchedules();
        Set<Route> present = named != null
                ? Set.of(named)
                : (retrying ? queries.retryingCounts(partition) : queries.counts(partition)).keySet();
        List<Route> allowed = present.stream().filter(grant::allows).toList();
        ByteString id = rows.id();
        if (id != null && !retrying) {
            lookUp(rows, id, partition, allowed, grant.has(Permission.READ), page);
        } else if (named == null && allowed.size() == present.size()) {
            scan(rows, null, partition, grant, page, nanos);
        } else {
            // One seek for each allowed route, so that a token with a rare route does not scan the others.
            allowed.forEach(route -> scan(rows, route, partition, grant, page, nanos / allowed.size()));
        }
    }

    /** @param withMessage false to leave out the payload, key and headers */
    private void lookUp(
            Rows rows, ByteString id, int partition, List<Route> routes, boolean withMessage, SchedulePage page) {
        long rank = 0;
        for (Route route :
                routes.stream().sorted(Comparator.comparing(Route::key)).toList()) {
            Schedule schedule = queries.find(partition, route, id).orElse(null);
            if (schedule != null && rows.filter().matches(schedule)) {
                ScheduleCursor position = new ScheduleCursor(QueuePosition.timeOf(schedule), partition, rank++);
                if (!position.isBefore(rows.from()) && position.dueAtMs() <= rows.toMs()) {
                    page.offer(
                            position,
                            rows.filter().row(withMessage ? schedule : schedule.withMessage(Message.of(null))));
                }
            }
        }
    }

    private void scan(
            Rows rows, @Nullable Route route, int partition, TokenGrant grant, SchedulePage page, long nanos) {
        long endNanos = System.nanoTime() + nanos;
        QueuePosition from = rows.from().within(partition);
        for (int size = Math.min(FIRST_CHUNK_ROWS, chunkRows); ; size = Math.min(2 * size, chunkRows)) {
            long toMs = Math.min(rows.toMs(), page.lastWantedMs());
            List<Found> chunk = switch (rows.filter().listed()) {
                case SCHEDULES -> queries.page(partition, route, from, toMs, size);
                case RETRIES -> queries.retryingPage(partition, route, from, toMs, size);
                case REMEMBERED_IDS -> queries.rememberedPage(partition, from, toMs, size);
            };
            for (Found found : chunk) {
                ScheduleCursor position = new ScheduleCursor(
                        found.position().timeMs(), partition, found.position().arrival());
                if (!page.wants(position)) {
                    return;
                }
                if (found.entry() instanceof Entry.RememberedId remembered) {
                    if (grant.allows(remembered.route())
                            && (route == null || route.equals(remembered.route()))
                            && (rows.id() == null || remembered.id().equals(rows.id()))
                            && rows.filter().matches(remembered)) {
                        page.offer(position, rows.filter().row(remembered));
                    }
                } else if (found.entry() instanceof Entry.Redelivery waiting) {
                    Delivery delivery = waiting.delivery();
                    if (grant.allows(delivery.route())
                            && (rows.id() == null || delivery.id().equals(rows.id()))
                            && rows.filter().matches(delivery)) {
                        page.offer(position, rows.filter().row(waiting));
                    }
                } else if (grant.allows(found.schedule().route())
                        && rows.filter().matches(found.schedule())) {
                    page.offer(position, rows.filter().row(found.schedule()));
                }
                from = found.position().next();
            }
            if (chunk.size() < size) {
                return;
            } else if (!rows.filter().equals(ScheduleFilter.NONE) && System.nanoTime() - endNanos > 0) {
                page.endBefore(new ScheduleCursor(from.timeMs(), partition, from.arrival()));
                return;
            }
        }
    }

    /** Each step either counts a row or skips a slot that is full, so there are at most COUNT * (CAP + 1) of them. */
    private void count(Slots slots, Route route, int partition, int[] counts, long endNanos) {
        long lastMs = slots.fromMs() + Slots.COUNT * slots.stepMs() - 1;
        QueuePosition from = new QueuePosition(slots.fromMs(), 0);
        while (from.timeMs() <= lastMs) {
            if (System.nanoTime() - endNanos > 0) {
                throw new Refusal(ErrorCode.UNAVAILABLE, "counting takes too long; choose one route or less time");
            }
            int slot = (int) ((from.timeMs() - slots.fromMs()) / slots.stepMs());
            if (counts[slot] == Slots.CAP) {
                from = new QueuePosition(slots.fromMs() + (slot + 1) * slots.stepMs(), 0);
                continue;
            }
            List<Found> chunk = queries.page(partition, route, from, lastMs, chunkRows);
            for (Found found : chunk) {
                slot = (int) ((found.position().timeMs() - slots.fromMs()) / slots.stepMs());
                counts[slot] = Math.min(counts[slot] + 1, Slots.CAP);
                from = found.position().next();
            }
            if (chunk.size() < chunkRows) {
                return;
            }
        }
    }
}
