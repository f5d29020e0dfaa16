package dev.tarry.faults;

import dev.tarry.guarantees.RecordingClient;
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

    private static final int MAX_CHANGES = 4;
    private static final RequestKind.Pause PAUSE = new RequestKind.Pause(true);
    private static final RequestKind.Pause RESUME = new RequestKind.Pause(false);

    /** What the oldest engine in the run can take. */
    enum Changes {
        /** Release 0.1. */
        NONE,
        /** Release 0.2 has no {@code by}, and keeps changes in order only in the partition that took their schedule. */
        FROM_ONE_SENDER,
        FROM_ANY_SENDER
    }

    private record FollowUp(long atMs, Runnable action) {}

    private final RecordingClient client;
    private final BridgeLoadClient tcp;
    private final HttpLoadClient http;
    private final @Nullable TeamInputLoad inputs;
    private final List<String> routes;
    private final Random random;
    private final int maxDelayMs;
    private final Changes changes;
    private final Map<String, Runnable> resumptions = new HashMap<>();
    private final PriorityQueue<FollowUp> followUps = new PriorityQueue<>(Comparator.comparingLong(FollowUp::atMs));
    private int schedules;
    private int replacements;
    private int repetitions;
    private int duplicates;
    private int cancels;
    private int overTcp;
    private int overHttp;
    private int postponements;
    private int pauses;

    Workload(
            RecordingClient client,
            BridgeLoadClient tcp,
            HttpLoadClient http,
            @Nullable TeamInputLoad inputs,
            List<String> routes,
            long seed,
            int maxDelayMs,
            Changes changes) {
        this.changes = changes;
        this.http = http;
        this.client = client;
        this.tcp = tcp;
        this.inputs = inputs;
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
        awaitAnswers();
        return task.get();
    }

    void awaitAnswers() {
        client.flush();
        Waits.require("the bridge's answers", tcp::isQuiet);
        Waits.require("the engines' answers", http::isQuiet);
    }

    /** How long after it is appended a schedule can still be due. */
    long spanMs() {
        return maxDelayMs + (MAX_OCCURRENCES - 1L) * MAX_PERIOD_MS;
    }

    @Override
    public String toString() {
        return String.format(
                "%,d schedules (%,d replacements, %,d repetitions), %,d duplicates, %,d cancels, %,d postponements and %,d pauses;"
                        + " %,d commands went over TCP, %,d over HTTP and %,d through team inputs",
                schedules,
                replacements,
                repetitions,
                duplicates,
                cancels,
                postponements,
                pauses,
                overTcp,
                overHttp,
                inputs == null ? 0 : inputs.sent());
    }

    private synchronized void sendUpTo(double count) {
        long nowMs = System.currentTimeMillis();
        while (!followUps.isEmpty() && followUps.peek().atMs() <= nowMs) {
            followUps.remove().action().run();
        }
        while (schedules < count) {
            String route = routes.get(random.nextInt(routes.size()));
            if (changes != Changes.NONE && random.nextInt(100) < 5) {
                scheduleAndChange(route, "s" + schedules);
            } else if (inputs != null && random.nextInt(100) < 5) {
                // Like team inputs, dedupe needs every engine to be of this release.
                scheduleAndSendAgain(route, "s" + schedules);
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

    /** As a sender that is at least once: the copies come at once, or before or after the cancel and the due time. */
    private void scheduleAndSendAgain(String route, String id) {
        schedules++;
        int delayMs = random.nextInt(maxDelayMs);
        long nowMs = System.currentTimeMillis();
        RequestKind copy = new RequestKind.Deduplicated(nowMs + delayMs);
        send(route, id, copy);
        if (random.nextInt(3) == 0) {
            cancels++;
            followUps.add(new FollowUp(
                    nowMs + random.nextInt(delayMs / 2 + 1),
                    () -> send(route, id, new RequestKind.Cancel(random.nextBoolean()))));
        }
        for (int left = random.nextInt(1, 3); left > 0; left--) {
            followUps.add(new FollowUp(nowMs + (random.nextInt(4) == 0 ? 0 : random.nextInt(delayMs + 2_000)), () -> {
                duplicates++;
                if (random.nextInt(5) == 0 && http.offer(route, id, copy)) {
                    overHttp++;
                } else {
                    send(route, id, copy);
                }
            }));
        }
    }

    /** The changes start at once or at any time up to just after the due time, and follow each other closely. */
    private void scheduleAndChange(String route, String id) {
        schedules++;
        int delayMs = random.nextInt(maxDelayMs);
        long atMs = System.currentTimeMillis();
        int partition = random.nextBoolean() ? client.home(id) : client.librdkafkaPartition(id);
        RequestKind first = new RequestKind.At(atMs + delayMs);
        if (!offerToInput(route, id, first)) {
            client.send(route, id, first, partition);
        }
        atMs += random.nextInt(4) == 0 ? 0 : random.nextInt(delayMs + 200);
        boolean paused = false;
        for (int left = random.nextInt(1, MAX_CHANGES + 1); left > 0; left--) {
            RequestKind.Change change = randomChange(atMs);
            paused |= change.equals(PAUSE);
            followUps.add(new FollowUp(atMs, () -> change(route, id, change, partition)));
            atMs += random.nextInt(2 * (int) STEP.toMillis());
        }
        if (paused) {
            // Otherwise it could stay paused, and nobody could tell whether it was lost.
            FollowUp resumption = new FollowUp(atMs + random.nextInt(MAX_HOLD_MS), () -> {
                resumptions.remove(id);
                change(route, id, RESUME, partition);
            });
            resumptions.put(id, resumption.action());
            followUps.add(resumption);
        }
    }

    private RequestKind.Change randomChange(long atMs) {
        return switch (random.nextInt(changes == Changes.FROM_ANY_SENDER ? 6 : 4)) {
            case 0 -> new RequestKind.MoveTo(atMs + random.nextInt(maxDelayMs));
            case 1 -> new RequestKind.MoveAfter(random.nextInt(maxDelayMs));
            case 2 -> PAUSE;
            case 3 -> RESUME;
            default -> new RequestKind.MoveBy(1 + random.nextInt(MAX_HOLD_MS / MAX_CHANGES));
        };
    }

    /** Each is sent once, whatever becomes of it: a second {@code by} would move the schedule again. */
    private void change(String route, String id, RequestKind.Change change, int partitionOfSchedule) {
        pauses += change.equals(PAUSE) ? 1 : 0;
        postponements += change instanceof RequestKind.Pause ? 0 : 1;
        int sender = random.nextInt(5);
        if (changes != Changes.FROM_ANY_SENDER) {
            client.send(route, id, change, partitionOfSchedule);
        } else if (sender == 0 && tcp.offer(route, id, change)) {
            overTcp++;
        } else if (sender == 1 && http.offer(route, id, change)) {
            overHttp++;
        } else if (!offerToInput(route, id, change)) {
            client.send(route, id, change, random.nextInt(Deployment.PARTITIONS));
        }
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
        } else if (!offerToInput(route, id, requestKind)) {
            client.send(route, id, requestKind, sender < 6 ? null : client.librdkafkaPartition(id));
        }
    }

    private boolean offerToInput(String route, String id, RequestKind requestKind) {
        return inputs != null && random.nextBoolean() && inputs.offer(route, id, requestKind, random);
    }
}
