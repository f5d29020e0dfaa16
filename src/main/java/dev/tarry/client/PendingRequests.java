package dev.tarry.client;

import static dev.tarry.loop.MonotonicClock.nowMs;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.format.CommandJson;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The requests that have no answer yet, across connections. Replies come in the order of requests, so the oldest sent
 * is always the one answered.
 *
 * <p>When one must be sent again, so are all that followed it, in order. Otherwise a schedule could overtake its own
 * cancel. A move by a duration is the exception: where it would be sent again, it fails. Futures are completed outside the lock, since users' code follows them.
 */
final class PendingRequests {
    static final byte[] PING = CommandJson.object(json -> json.writeStringField("kind", "ping"));
    static final byte[] PONG = CommandJson.object(json -> json.writeStringField("kind", "pong"));

    private static final long MAX_HELD_BYTES = 32 << 20;
    private static final int OVERHEAD_BYTES = 256;
    private static final int LINES_PER_WRITE = 512;
    private static final long UNAVAILABLE_PAUSE_MS = 500;

    private enum Kind {
        /** A schedule or a cancel. It is sent again on the next connection. */
        COMMAND,
        /** A command that would count twice if it were sent twice. */
        ONCE_ONLY,
        /** A ping or a registration. It is dropped when its connection ends. */
        CONTROL,
        /** Like CONTROL, but answered only with an error. A ping follows it, so a pong means that it succeeded. */
        ERROR_ONLY
    }

    private record Request(byte[] line, CompletableFuture<JsonNode> reply, long deadlineMs, Kind kind) {
        Request(byte[] line, Kind kind) {
            this(line, new CompletableFuture<>(), Long.MAX_VALUE, kind);
        }

        boolean command() {
            return kind == Kind.COMMAND || kind == Kind.ONCE_ONLY;
        }
    }

    private final long timeoutMs;
    private final ArrayDeque<Request> unsent = new ArrayDeque<>();
    private final ArrayDeque<Request> sent = new ArrayDeque<>();
    private final ArrayDeque<Request> urgent = new ArrayDeque<>();
    private final List<byte[]> withoutReply = new ArrayList<>();
    private @Nullable BridgeSocket socket;
    private long heldBytes;
    private long pausedUntilMs = nowMs();
    private String lastFailure = "it did not answer";
    private boolean closed;

    PendingRequests(long timeoutMs) {
        this.timeoutMs = timeoutMs;
    }

    static TarryException asException(JsonNode error) {
        return new TarryException(
                error.path("code").asText(), error.path("message").asText());
    }

    /** Queues a command. With {@code mayWait}, waits for room for up to the time-out. */
    @SuppressWarnings("FutureReturnValueIgnored") // Releasing cannot fail.
    CompletableFuture<JsonNode> submit(byte[] line, boolean repeatable, boolean mayWait) {
        Request request = new Request(
                line, new CompletableFuture<>(), nowMs() + timeoutMs, repeatable ? Kind.COMMAND : Kind.ONCE_ONLY);
        long bytes = (long) line.length + OVERHEAD_BYTES;
        synchronized (this) {
            while (heldBytes >= MAX_HELD_BYTES && !closed) {
                if (!mayWait || !waitUntil(request.deadlineMs())) {
                    return CompletableFuture.failedFuture(
                            new TarryException(ErrorCode.UNAVAILABLE, "too many requests wait for the bridge"));
                }
            }
            if (closed) {
                return CompletableFuture.failedFuture(closedError());
            }
            heldBytes += bytes;
            unsent.add(request);
            notifyAll();
        }
        request.reply().whenComplete((reply, error) -> release(bytes));
        return request.reply();
    }

    /** A request for this connection only. The future never completes if that ends first. */
    synchronized CompletableFuture<JsonNode> sendControl(BridgeSocket on, byte[] line) {
        Request request = new Request(line, Kind.CONTROL);
        if (on.equals(socket)) {
            urgent.add(request);
            notifyAll();
        }
        return request.reply();
    }

    /** A line for this connection only, that is answered only if it is wrong. The future then fails. */
    synchronized CompletableFuture<JsonNode> sendExpectingOnlyError(BridgeSocket on, byte[] line) {
        Request request = new Request(line, Kind.ERROR_ONLY);
        if (on.equals(socket)) {
            urgent.add(request);
            urgent.add(new Request(PING, Kind.CONTROL));
            notifyAll();
        }
        return request.reply();
    }

    /** A line for this connection only, that has no reply. */
    synchronized void sendWithoutReply(BridgeSocket on, byte[] line) {
        if (on.equals(socket)) {
            withoutReply.add(line);
            notifyAll();
        }
    }

    synchronized void connected(BridgeSocket opened) {
        socket = opened;
        lastFailure = "it did not answer";
    }

    void disconnected(String why) {
        List<Request> abandoned;
        synchronized (this) {
            socket = null;
            lastFailure = why;
            abandoned = requeueSent();
            sent.clear();
            urgent.clear();
            withoutReply.clear();
            notifyAll();
        }
        abandoned.forEach(request -> failAsUnknown(request, "the connection to the bridge ended (" + why + ")"));
    }

    /** The lines to write next: empty if there are none by the deadline, and null once this connection has ended. */
    synchronized @Nullable List<byte[]> take(BridgeSocket on, long deadlineMs) {
        while (on.equals(socket)) {
            List<byte[]> lines = new ArrayList<>(withoutReply);
            withoutReply.clear();
            boolean paused = nowMs() < pausedUntilMs;
            while (lines.size() < LINES_PER_WRITE && !(urgent.isEmpty() && (paused || unsent.isEmpty()))) {
                Request request = urgent.isEmpty() ? unsent.remove() : urgent.remove();
                sent.add(request);
                lines.add(request.line());
            }
            if (!lines.isEmpty() || !waitUntil(paused ? Math.min(deadlineMs, pausedUntilMs) : deadlineMs)) {
                return lines;
            }
        }
        return null;
    }

    /** False if no request was waiting for it. */
    boolean answer(JsonNode reply) {
        boolean error = reply.path("kind").asText().equals("error");
        boolean unavailable = error && reply.path("code").asText().equals(ErrorCode.UNAVAILABLE.code());
        Request request;
        boolean again;
        List<Request> abandoned = List.of();
        synchronized (this) {
            if (!error && !sent.isEmpty() && sent.element().kind() == Kind.ERROR_ONLY) {
                sent.remove();
            }
            request = sent.peek();
            if (request == null) {
                return false;
            }
            again = unavailable && request.kind() == Kind.COMMAND;
            if (again) {
                lastFailure = reply.path("message").asText();
                pausedUntilMs = nowMs() + UNAVAILABLE_PAUSE_MS;
                abandoned = requeueSent();
                notifyAll();
            }
            sent.remove();
        }
        if (again) {
            abandoned.forEach(
                    later -> failAsUnknown(later, "an earlier request had to be sent again, and may undo this one"));
        } else if (unavailable && request.kind() == Kind.ONCE_ONLY) {
            failAsUnknown(
                    request,
                    "the bridge did not confirm it ("
                            + reply.path("message").asText().replaceFirst(";.*", "") + ")");
        } else if (error) {
            request.reply().completeExceptionally(asException(reply));
        } else {
            request.reply().complete(reply);
        }
        return true;
    }

    /** Fails the requests whose time is up. */
    void expire() {
        long now = nowMs();
        List<Request> late = new ArrayList<>();
        String why;
        synchronized (this) {
            why = lastFailure;
            sent.stream().filter(request -> request.deadlineMs() <= now).forEach(late::add);
            while (!unsent.isEmpty() && unsent.element().deadlineMs() <= now) {
                late.add(unsent.remove());
            }
        }
        late.forEach(request ->
                failAsUnknown(request, "the bridge did not confirm the request in " + timeoutMs + " ms (" + why + ")"));
    }

    void failAll(TarryException why) {
        List<Request> all;
        synchronized (this) {
            all = new ArrayList<>(sent);
            all.addAll(unsent);
            unsent.clear();
        }
        all.forEach(request -> request.reply().completeExceptionally(why));
    }

    /** Takes no more requests, and waits until the deadline for the answers to those it has. */
    synchronized void drain(long deadlineMs) {
        closed = true;
        notifyAll();
        boolean time = true;
        while (heldBytes > 0 && time) {
            time = waitUntil(deadlineMs);
        }
    }

    static TarryException closedError() {
        return new TarryException(ErrorCode.UNAVAILABLE, "the client is closed");
    }

    private static void failAsUnknown(Request request, String cause) {
        String advice = request.kind() == Kind.ONCE_ONLY
                ? ". The outcome is unknown, and a second try could move the schedule twice; first look at its time"
                        + " with 'tarry show' or the HTTP API"
                : "";
        request.reply()
                .completeExceptionally(
                        new TarryException(ErrorCode.UNAVAILABLE, cause + "; it may or may not be stored" + advice));
    }

    /**
     * Queues the sent commands again, and returns those that may not be. Placeholders take their places, to absorb
     * replies that are still on their way.
     */
    private List<Request> requeueSent() {
        List<Request> abandoned = new ArrayList<>();
        for (int left = sent.size(); left > 0; left--) {
            Request request = sent.removeLast();
            if (request.kind() == Kind.ONCE_ONLY) {
                abandoned.add(request);
            } else if (request.command() && !request.reply().isDone()) {
                unsent.addFirst(request);
            }
            sent.addFirst(request.command() ? new Request(new byte[0], Kind.CONTROL) : request);
        }
        return abandoned;
    }

    private synchronized void release(long bytes) {
        boolean wasFull = heldBytes >= MAX_HELD_BYTES;
        heldBytes -= bytes;
        if (wasFull || heldBytes == 0) {
            notifyAll();
        }
    }

    /** False if the time is up, or the thread is interrupted. */
    @SuppressWarnings("WaitNotInLoop") // Each caller is the loop.
    private boolean waitUntil(long deadlineMs) {
        long leftMs = deadlineMs - nowMs();
        try {
            if (leftMs > 0) {
                wait(leftMs);
            }
            return leftMs > 0;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }
}
