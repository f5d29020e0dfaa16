package dev.tarry.guarantees;

import static dev.tarry.guarantees.Guarantee.CANCEL_COUNTS;
import static dev.tarry.guarantees.Guarantee.CHANGE_COUNTS;
import static dev.tarry.guarantees.Guarantee.EXACTLY_ONCE;
import static dev.tarry.guarantees.Guarantee.IN_ORDER;
import static dev.tarry.guarantees.Guarantee.NEVER_EARLY;
import static dev.tarry.guarantees.Guarantee.NEVER_LOST;
import static dev.tarry.guarantees.Guarantee.NEVER_STUCK;
import static dev.tarry.guarantees.Guarantee.PAUSE_COUNTS;
import static dev.tarry.guarantees.Guarantee.ROUTES_APART;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.apache.kafka.common.utils.Utils;

/**
 * Judges a history by what a user was promised, using none of Tarry's own code.
 *
 * <p>It reports only violations that are certain. A request with an unknown outcome may or may not count, and so may a cancel
 * that came within the window before the due time, or after it.
 */
final class Checker {
    /** A cancel or a replacement that was acknowledged this long before the due time must count. */
    static final long WINDOW_MS = 1_000;

    /** The longest that a route whose topic breaks may pause the others. */
    static final long ROUTE_PAUSE_MS = 20_000;

    private record Identity(String route, String id) {}

    private record Queue(String route, int home) {}

    private final History history;
    private final Verdict verdict = new Verdict();
    private final Set<Long> delivered = new HashSet<>();

    /** By the schedule's serial. */
    private final Map<Integer, ChangedSchedule> changed = new HashMap<>();

    Checker(History history) {
        this.history = history;
    }

    Verdict judge() {
        Collection<List<Request>> byIdentity = byIdentity();
        for (List<Request> requests : byIdentity) {
            if (requests.stream().anyMatch(Request::isChange)) {
                requests.forEach(request -> changed.put(request.serial, new ChangedSchedule(requests)));
            }
        }
        Map<Queue, Arrival> furthest = new HashMap<>();
        for (Arrival arrival : history.arrivals) {
            boolean asked = isAskedFor(arrival);
            boolean first = asked && delivered.add(arrival.identity());
            verdict.check(EXACTLY_ONCE, first, () -> (asked ? "a second " : "nobody asked for ") + arrival);
            if (first) {
                Request request = history.requests.get(arrival.serial());
                judgeTime(request, arrival);
                judgeOrder(request, arrival, furthest);
                judgeApart(arrival);
                judgeHolds(request, arrival);
                judgeLateness(request, arrival);
            }
        }
        for (List<Request> requests : byIdentity) {
            if (requests.stream().anyMatch(Request::isChange)) {
                judgeLoss(new ChangedSchedule(requests));
                continue;
            } else if (requests.stream().anyMatch(Request::isDeduplicated)) {
                judgeCopies(requests);
                continue;
            }
            judgeLoss(requests);
            judgeReplacements(requests);
            requests.stream().filter(request -> !request.isCancel()).forEach(request -> judgeEnding(request, requests));
        }
        judgeTcp();
        history.waits.forEach(wait -> judgeWait(wait.fromMs(), wait.untilMs(), wait::toString));
        return verdict;
    }

    private Collection<List<Request>> byIdentity() {
        Map<Identity, List<Request>> byIdentity = new HashMap<>();
        for (Request request : history.requests) {
            byIdentity
                    .computeIfAbsent(new Identity(request.route, request.id), key -> new ArrayList<>(2))
                    .add(request);
        }
        return byIdentity.values();
    }

    private boolean isAskedFor(Arrival arrival) {
        if (arrival.serial() < 0 || arrival.serial() >= history.requests.size()) {
            return false;
        }
        Request request = history.requests.get(arrival.serial());
        int last = request.lastOccurrence();
        return request.isSchedule()
                && request.route.equals(arrival.route())
                && arrival.occurrence() >= Math.min(1, last)
                && arrival.occurrence() <= last;
    }

    private void judgeTime(Request request, Arrival arrival) {
        // A change can bring the time forward. Whether one did is judged with the changes.
        long dueMs = changed.containsKey(request.serial)
                ? arrival.dueAtMs()
                : Math.max(arrival.dueAtMs(), request.earliestDueMs(arrival.occurrence()));
        long cameMs = history.sharedClock ? Math.min(arrival.firedAtMs(), arrival.seenAtMs()) : arrival.firedAtMs();
        verdict.check(NEVER_EARLY, cameMs >= dueMs, () -> arrival + " was due at " + dueMs + ": " + request);
    }

    /** Nothing may come after a delivery with a later time, if it was surely pending when that one fired. */
    private void judgeOrder(Request request, Arrival arrival, Map<Queue, Arrival> furthest) {
        // On another clock than the sender's, nobody can say what was pending.
        if (request.maySkip()
                || request.isDeduplicated()
                || changed.containsKey(request.serial)
                || !history.sharedClock) {
            return;
        }
        int home = Utils.toPositive(Utils.murmur2(request.id.getBytes(UTF_8))) % history.partitions;
        Queue queue = new Queue(request.route, home);
        Arrival ahead = furthest.get(queue);
        if (ahead != null && request.readableAtMs() <= ahead.dueAtMs() - WINDOW_MS) {
            Request other = history.requests.get(ahead.serial());
            boolean cameFirst = arrival.occurrence() <= 1
                    && ahead.occurrence() <= 1
                    && other.sharesPartitionWith(request)
                    && other.surelyFollows(request);
            boolean held = arrival.dueAtMs() > ahead.dueAtMs() || (arrival.dueAtMs() == ahead.dueAtMs() && !cameFirst);
            verdict.check(IN_ORDER, held, () -> arrival + " came after " + ahead + ": " + request + " and " + other);
        }
        if (ahead == null || arrival.dueAtMs() >= ahead.dueAtMs()) {
            furthest.put(queue, arrival);
        }
    }

    /** A change, or the pause of a route, has the same window as a cancel. */
    private void judgeHolds(Request request, Arrival arrival) {
        ChangedSchedule changes = changed.get(request.serial);
        if (changes != null) {
            verdict.check(
                    CHANGE_COUNTS,
                    changes.explains(arrival),
                    () -> arrival + " does not follow from " + changes.requests());
        }
        for (History.RoutePause pause : history.pauses) {
            if (pause.route().equals(arrival.route())
                    && arrival.dueAtMs() >= pause.fromMs() + WINDOW_MS
                    && arrival.dueAtMs() < pause.untilMs()) {
                verdict.check(
                        PAUSE_COUNTS, arrival.firedAtMs() >= pause.untilMs(), () -> arrival + " fired during " + pause);
            }
        }
    }

    /** A delivery is owed once it is due, acknowledged with all its changes, and its route is no longer paused. */
    private void judgeLateness(Request request, Arrival arrival) {
        if (history.maxWaitMs == 0 || !request.isStored()) {
            return;
        }
        ChangedSchedule changes = changed.get(request.serial);
        long owedAtMs = Math.max(arrival.dueAtMs(), changes == null ? request.readableAtMs() : changes.readableAtMs());
        for (History.RoutePause pause : history.pauses) {
            if (pause.route().equals(arrival.route()) && pause.fromMs() <= owedAtMs) {
                owedAtMs = Math.max(owedAtMs, pause.untilMs());
            }
        }
        judgeWait(owedAtMs, arrival.seenAtMs(), arrival::toString);
    }

    /** Each stretch between two faults counts by itself, so a later fault does not excuse a stall before it. */
    private void judgeWait(long fromMs, long untilMs, Supplier<String> what) {
        long longestMs = 0;
        long calmFromMs = fromMs;
        for (History.Disturbance fault : history.disturbances) {
            if (fault.untilMs() > calmFromMs && fault.fromMs() < untilMs) {
                longestMs = Math.max(longestMs, fault.fromMs() - calmFromMs);
                calmFromMs = fault.untilMs();
            }
        }
        long waitMs = Math.max(longestMs, untilMs - calmFromMs);
        verdict.noteWait(waitMs);
        verdict.check(
                NEVER_STUCK, waitMs <= history.maxWaitMs, () -> waitMs + " ms with no fault under way: " + what.get());
    }

    private void judgeApart(Arrival arrival) {
        for (History.Breakage breakage : history.breakages) {
            if (!breakage.route().equals(arrival.route())
                    && arrival.dueAtMs() >= breakage.fromMs()
                    && arrival.dueAtMs() <= breakage.untilMs()) {
                boolean held = arrival.seenAtMs() - arrival.dueAtMs() <= ROUTE_PAUSE_MS;
                verdict.check(ROUTES_APART, held, () -> arrival + " was held up by " + breakage);
            }
        }
    }

    /** Of the requests that may have been the last for their id, one must have run to its end, unless one is a cancel. */
    private void judgeLoss(List<Request> requests) {
        List<Request> last = requests.stream()
                .filter(request -> requests.stream().noneMatch(later -> overrules(later, request, requests)))
                .toList();
        if (last.stream().anyMatch(Request::isStored) && last.stream().noneMatch(Request::isCancel)) {
            boolean held = last.stream().anyMatch(request -> came(request, request.lastOccurrence()));
            verdict.check(NEVER_LOST, held, () -> "nothing came of " + requests);
        }
    }

    /** Of two schedules that were stored in time one replaces the other, even if nobody can say which. */
    private void judgeReplacements(List<Request> requests) {
        for (Request one : requests) {
            for (Request other : requests) {
                if (one.serial < other.serial
                        && isStoredBeforeDue(one, other)
                        && isStoredBeforeDue(other, one)
                        && !overrules(one, other, requests)
                        && !overrules(other, one, requests)) {
                    boolean both = came(one, one.lastOccurrence()) && came(other, other.lastOccurrence());
                    verdict.check(CANCEL_COUNTS, !both, () -> "both came of " + one + " and " + other);
                }
            }
        }
    }

    private static boolean isStoredBeforeDue(Request stored, Request due) {
        return due.isSchedule() && stored.readableAtMs() <= due.earliestDueMs(due.lastOccurrence()) - WINDOW_MS;
    }

    /** One copy comes, or none once any copy has been cancelled in time, however late the others are sent. */
    private void judgeCopies(List<Request> requests) {
        List<Request> copies = requests.stream().filter(Request::isDeduplicated).toList();
        List<Request> cancels = requests.stream().filter(Request::isCancel).toList();
        long came = copies.stream().filter(copy -> came(copy, 0)).count();
        verdict.check(Guarantee.DUPLICATES_DROPPED, came <= 1, () -> came + " copies came of " + requests);
        if (cancels.isEmpty() && copies.stream().anyMatch(Request::isStored)) {
            verdict.check(NEVER_LOST, came > 0, () -> "nothing came of " + requests);
        }
        long inTimeMs = copies.get(0).earliestDueMs(0) - WINDOW_MS;
        if (cancels.stream()
                .anyMatch(cancel -> cancel.readableAtMs() <= inTimeMs
                        && copies.stream().anyMatch(copy -> copy.isStored() && cancel.surelyFollows(copy)))) {
            verdict.check(CANCEL_COUNTS, came == 0, () -> "a copy came despite " + requests);
        }
    }

    private void judgeLoss(ChangedSchedule changes) {
        for (Request request : changes.requests()) {
            if (request.isSchedule() && request.isStored() && !changes.mayStayPaused()) {
                verdict.check(NEVER_LOST, came(request, 0), () -> "nothing came of " + changes.requests());
            }
        }
    }

    /** Looks at each occurrence: none may come after a timely cancel, and under missed=all none after a gap. */
    private void judgeEnding(Request request, List<Request> requests) {
        long endedAtMs = requests.stream()
                .filter(later -> overrules(later, request, requests))
                .mapToLong(Request::readableAtMs)
                .min()
                .orElse(Long.MAX_VALUE);
        for (int number = Math.min(1, request.lastOccurrence()); number <= request.lastOccurrence(); number++) {
            int occurrence = number;
            boolean came = delivered.contains(Arrival.identity(request.serial, occurrence));
            if (endedAtMs <= request.earliestDueMs(occurrence) - WINDOW_MS) {
                verdict.check(
                        CANCEL_COUNTS,
                        !came,
                        () -> "occurrence " + occurrence + " of #" + request.serial + " came despite " + requests);
            }
            if (came && occurrence > 1 && !request.maySkip()) {
                verdict.check(
                        NEVER_LOST,
                        came(request, occurrence - 1),
                        () -> "occurrence " + (occurrence - 1) + " is missing from " + request);
            }
        }
    }

    private void judgeTcp() {
        for (Arrival arrival : history.arrivals) {
            if (history.tcpRoutes.contains(arrival.route())) {
                verdict.check(
                        NEVER_LOST, history.overTcp.contains(arrival.identity()), () -> "no TCP client got " + arrival);
            }
        }
        for (long identity : history.overTcp) {
            verdict.check(
                    EXACTLY_ONCE,
                    delivered.contains(identity),
                    () -> "a TCP client got #" + (identity >> 20) + ", which is not on the route's topic");
        }
    }

    /** A tie goes to the cancel. With four commands in one millisecond that rule can go in a circle, and is not used. */
    private static boolean overrules(Request later, Request request, List<Request> all) {
        return later.isStored()
                && (later.surelyFollows(request)
                        || (later.winsTieWith(request)
                                && all.stream()
                                                .filter(request::mayShareMillisecondWith)
                                                .count()
                                        < 4));
    }

    private boolean came(Request request, int occurrence) {
        return delivered.contains(Arrival.identity(request.serial, occurrence))
                || history.deadLetters.contains(request.serial);
    }
}
