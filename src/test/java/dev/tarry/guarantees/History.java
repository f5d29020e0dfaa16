package dev.tarry.guarantees;

import static dev.tarry.fixtures.TestKafka.header;
import static dev.tarry.fixtures.TestKafka.text;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** All that was asked and all that came of it. Any thread may add to it. */
public final class History {
    /** A time during which one route's topic could not be written. */
    record Breakage(String route, long fromMs, long untilMs) {}

    /** From when a route's pause was acknowledged until its resumption was first sent. */
    record RoutePause(String route, long fromMs, long untilMs) {}

    /** A time during which a fault was under way. It has no end until the fault has. */
    record Disturbance(long fromMs, long untilMs) {}

    /** A wait for something other than one delivery, until it came or was given up. */
    record Wait(String what, long fromMs, long untilMs) {}

    final int partitions;
    final List<RoutePause> pauses = new ArrayList<>();
    final List<Request> requests = new ArrayList<>();
    final List<Arrival> arrivals = new ArrayList<>();
    final Set<Integer> deadLetters = new HashSet<>();
    final Set<String> tcpRoutes = new HashSet<>();
    final Set<Long> overTcp = new HashSet<>();
    final List<Breakage> breakages = new ArrayList<>();
    final List<Disturbance> disturbances = new ArrayList<>();
    final List<Wait> waits = new ArrayList<>();
    /** 0 if lateness is not judged. */
    long maxWaitMs;

    boolean sharedClock = true;
    private int inputGeneration;
    private long latestDueMs;

    /** @param partitions of the input topic; order is promised within each */
    public History(int partitions) {
        this.partitions = partitions;
    }

    public synchronized Request sent(String route, String id, RequestKind requestKind, long nowMs) {
        Request request = new Request(requests.size(), route, id, requestKind, nowMs, inputGeneration);
        requests.add(request);
        return request;
    }

    /** To be called after every earlier request has been answered, and before the next is sent. */
    public synchronized void inputTopicWasDeleted() {
        inputGeneration++;
    }

    /** To be called in the order of the route's topic. */
    public synchronized Arrival arrived(Arrival arrival) {
        arrivals.add(arrival);
        latestDueMs = Math.max(latestDueMs, arrival.dueAtMs());
        return arrival;
    }

    public Arrival arrived(String route, ConsumerRecord<byte[], byte[]> record) {
        return arrived(new Arrival(
                serialOf(record),
                route,
                Integer.parseInt(Objects.requireNonNullElse(header(record, "tarry-occurrence"), "0")),
                Long.parseLong(Objects.requireNonNull(header(record, "tarry-due-at"))),
                record.timestamp(),
                System.currentTimeMillis()));
    }

    public synchronized void deadLettered(int serial) {
        deadLetters.add(serial);
    }

    /** Every delivery of this route must also reach a client of the bridge. */
    public synchronized void servedOverTcp(String route) {
        tcpRoutes.add(route);
    }

    public synchronized void receivedOverTcp(int serial, int occurrence) {
        overTcp.add(Arrival.identity(serial, occurrence));
    }

    public synchronized boolean hasAllOverTcp() {
        return arrivals.stream()
                .allMatch(arrival -> !tcpRoutes.contains(arrival.route()) || overTcp.contains(arrival.identity()));
    }

    public synchronized void routeWasPaused(String route, long fromMs, long untilMs) {
        pauses.add(new RoutePause(route, fromMs, untilMs));
    }

    public synchronized void routeWasBroken(String route, long fromMs, long untilMs) {
        breakages.add(new Breakage(route, fromMs, untilMs));
    }

    /** Nothing that is due may stay away for longer than this at a stretch while no fault is under way. */
    public synchronized void nothingMayTakeLongerThan(long ms) {
        maxWaitMs = ms;
    }

    /** Faults come one at a time. */
    public synchronized void faultBegan(long nowMs) {
        disturbances.add(new Disturbance(nowMs, Long.MAX_VALUE));
    }

    public synchronized void faultEnded(long nowMs) {
        int last = disturbances.size() - 1;
        disturbances.set(last, new Disturbance(disturbances.get(last).fromMs(), nowMs));
    }

    public synchronized void waited(String what, long fromMs, long untilMs) {
        waits.add(new Wait(what, fromMs, untilMs));
    }

    /** The engine's clock is not the consumer's, so only the engine's own stamps can show a delivery to be early. */
    public synchronized void clocksDiffer() {
        sharedClock = false;
    }

    public synchronized List<Arrival> arrivals() {
        return List.copyOf(arrivals);
    }

    public synchronized int arrivalCount() {
        return arrivals.size();
    }

    /** The latest due time of any delivery so far, or 0. */
    public synchronized long latestDueMs() {
        return latestDueMs;
    }

    /** When the consumer last saw a delivery, or 0. */
    public synchronized long lastSeenMs() {
        return arrivals.isEmpty() ? 0 : arrivals.get(arrivals.size() - 1).seenAtMs();
    }

    /** Judges it as complete: every schedule that still stands should have come by now. */
    public synchronized Verdict judge() {
        return new Checker(this).judge();
    }

    /** A payload is a serial, perhaps padded with spaces. */
    public static int serialOf(ConsumerRecord<byte[], byte[]> record) {
        return Integer.parseInt(Objects.requireNonNull(text(record.value())).strip());
    }
}
