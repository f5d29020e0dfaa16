package dev.tarry.faults;

import dev.tarry.guarantees.RecordingClient;
import dev.tarry.guarantees.Request;
import dev.tarry.guarantees.RequestKind;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Random schedules at a steady rate, many of them later changed or cancelled, each sent by a random kind of client. */
final class Workload {
    /** Each step costs every broker a write and its replication, and three brokers may share two cores. */
    private static final Duration STEP = Duration.ofMillis(100);

    private static final int MAX_OCCURRENCES = 5;
    private static final int MAX_PERIOD_MS = 400;
    private static final int MAX_HOLD_MS = (MAX_OCCURRENCES - 1) * MAX_PERIOD_MS;

    private record FollowUp(long atMs, Runnable action) {}

    private final RecordingClient client;
    private final BridgeLoadClient tcp;
    private final List<String> routes;
    private final Random random;
    private final int maxDelayMs;
    private final boolean withChanges;
    private final Map<Request, Runnable> resumptions = new HashMap<>();
    private final PriorityQueue<FollowUp> followUps = new PriorityQueue<>(Comparator.comparingLong(FollowUp::atMs));
    private int schedules;
    private int replacements;
    private int repetitions;
    private int cancels;
    private int overTcp;
    private int postponements;
    private int pauses;

    /** @param withChanges false if an engine of release 0.1 takes part */
    Workload(
            RecordingClient client,
            BridgeLoadClient tcp,
            List<String> routes,
            long seed,
            int maxDelayMs,
            boolean withChanges) {
        this.withChanges = withChanges;
        this.client = client;
        this.tcp = tcp;
        this.routes = routes;
        this.random = new Random(seed);
        this.maxDelayMs = maxDelayMs;
    }

    /** Sends {@code count} schedules over {@code length}, and goes on at that rate until the faults are over. */
    void run(int count, Duration length, CompletableFuture<?> faults) {
        long start = System.nanoTime();
        while (!faults.isDone() || (schedules < count && !faults.isCompletedExceptionally())) {
            sendUpTo((double) count * (System.nanoTime() - start) / length.toNanos());
            Waits.sleep(STEP);
        }
        List.copyOf(resumptions.values()).forEach(Runnable::run);
    }

    /** Runs the task while nothing is sent, after every request so far has been answered. */
    synchronized <T> T whilePaused(Supplier<T> task) {
        client.flush();
        Waits.require("the bridge's answers", tcp::isQuiet);
        return task.get();
    }

    /** How long after it is appended a schedule can still be due. */
    long spanMs() {
        return maxDelayMs + (MAX_OCCURRENCES - 1L) * MAX_PERIOD_MS;
    }

    @Override
    public String toString() {
        return String.format(
                "%,d schedules (%,d replacements, %,d repetitions), %,d cancels, %,d postponements and %,d pauses;"
                        + " %,d commands went over TCP",
                schedules, replacements, repetitions, cancels, postponements, pauses, overTcp);
    }

    private synchronized void sendUpTo(double count) {
        long nowMs = System.currentTimeMillis();
        while (!followUps.isEmpty() && followUps.peek().atMs() <= nowMs) {
            followUps.remove().action().run();
        }
        while (schedules < count) {
            String route = routes.get(random.nextInt(routes.size()));
            if (withChanges && random.nextInt(100) < 5) {
                scheduleAndChange(route, "s" + schedules);
            } else {
                schedule(route, "s" + schedules);
            }
        }
    }

    private void schedule(String route, String id) {
        schedules++;
        int delayMs = random.nextInt(maxDelayMs);
        int kind = random.nextInt(100);
        long nowMs = System.currentTimeMillis();
        if (kind < 4) {
            repetitions++;
            int periodMs = random.nextInt(100, MAX_PERIOD_MS + 1);
            send(
                    route,
                    id,
                    new RequestKind.Repeat(delayMs, periodMs, random.nextInt(2, MAX_OCCURRENCES + 1), kind < 2));
        } else if (kind < 8) {
            send(route, id, new RequestKind.At(nowMs - delayMs));
        } else if (kind < 20) {
            // Whole seconds make bursts and ties.
            send(route, id, new RequestKind.At((nowMs + delayMs) / 1_000 * 1_000));
        } else {
            send(route, id, kind < 60 ? new RequestKind.At(nowMs + delayMs) : new RequestKind.After(delayMs));
        }
        int followUpChoice = random.nextInt(100);
        if (followUpChoice < 8) {
            // So close behind that it races the first through another partition.
            followUp(route, id);
        } else if (followUpChoice < 30) {
            followUps.add(new FollowUp(nowMs + random.nextInt(delayMs + 500), () -> followUp(route, id)));
        }
    }

    /** The change comes at any time up to just after the due time, so that some race with firing. */
    private void scheduleAndChange(String route, String id) {
        schedules++;
        int delayMs = random.nextInt(maxDelayMs);
        long nowMs = System.currentTimeMillis();
        Integer partition = random.nextBoolean() ? null : client.librdkafkaPartition(id);
        Request request = client.send(route, id, new RequestKind.At(nowMs + delayMs), partition);
        followUps.add(new FollowUp(nowMs + random.nextInt(delayMs + 200), () -> {
            long untilMs = Math.max(nowMs + delayMs, System.currentTimeMillis()) + 1 + random.nextInt(MAX_HOLD_MS);
            if (random.nextBoolean()) {
                postponements++;
                client.change(request, partition, "tarry-fire-at", Long.toString(untilMs), untilMs);
            } else {
                pause(request, partition, untilMs);
            }
        }));
    }

    private void pause(Request request, @Nullable Integer partition, long untilMs) {
        pauses++;
        client.change(request, partition, "tarry-paused", "true", Long.MAX_VALUE);
        Runnable resume = () -> {
            resumptions.remove(request);
            client.change(request, partition, "tarry-paused", "false", System.currentTimeMillis());
        };
        resumptions.put(request, resume);
        followUps.add(new FollowUp(untilMs, resume));
    }

    private void followUp(String route, String id) {
        if (random.nextBoolean()) {
            replacements++;
            schedule(route, id);
            return;
        }
        cancels++;
        send(route, id, new RequestKind.Cancel(random.nextBoolean()));
        if (random.nextInt(10) == 0) {
            schedule(route, id);
        }
    }

    private void send(String route, String id, RequestKind requestKind) {
        int sender = random.nextInt(10);
        if (sender == 0 && tcp.offer(route, id, requestKind)) {
            overTcp++;
        } else {
            client.send(route, id, requestKind, sender < 6 ? null : client.librdkafkaPartition(id));
        }
    }
}
