package dev.tarry.client;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.ErrorCode;
import dev.tarry.format.CommandJson;
import dev.tarry.loop.Backoff;
import dev.tarry.loop.MonotonicClock;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a client connected. One thread connects and reads, one writes, and one times requests out. */
@SuppressWarnings("FutureReturnValueIgnored") // A missing pong shows as silence, and expiring cannot fail.
final class ReconnectLoop {
    private static final Logger LOG = LoggerFactory.getLogger(TarryClient.class);
    private static final long FIRST_BACKOFF_MS = 200;
    private static final long MAX_BACKOFF_MS = 5000;
    private static final long EXPIRE_EVERY_MS = 100;
    private static final long FLUSH_WAIT_MS = 1000;

    private final ClientOptions options;
    private final PendingRequests requests;
    private final HandlerDispatcher dispatcher;
    private final Thread reader = new Thread(this::run, "tarry-client");
    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(task -> daemon("tarry-client-timer", task));
    private final CountDownLatch stop = new CountDownLatch(1);
    private volatile BridgeSocket socket = new BridgeSocket();
    private volatile boolean connected;

    ReconnectLoop(ClientOptions options, PendingRequests requests, HandlerDispatcher dispatcher) {
        this.options = options;
        this.requests = requests;
        this.dispatcher = dispatcher;
    }

    static Thread daemon(String name, Runnable task) {
        Thread thread = new Thread(task, name);
        thread.setDaemon(true);
        return thread;
    }

    void start() {
        timer.scheduleWithFixedDelay(requests::expire, EXPIRE_EVERY_MS, EXPIRE_EVERY_MS, TimeUnit.MILLISECONDS);
        reader.setDaemon(false);
        reader.start();
    }

    boolean isConnected() {
        return connected;
    }

    boolean isOwnThread() {
        return Thread.currentThread().equals(reader);
    }

    /** Waits a moment for the bridge to have read every ack. */
    void flush() throws InterruptedException {
        try {
            if (connected) {
                requests.sendControl(socket, PendingRequests.PING).get(FLUSH_WAIT_MS, TimeUnit.MILLISECONDS);
            }
        } catch (ExecutionException | TimeoutException e) {
            LOG.debug("The bridge at {} did not confirm the last acks", options);
        }
    }

    void stop() {
        stop.countDown();
        socket.close();
        timer.shutdownNow();
    }

    private void run() {
        Backoff backoff = new Backoff(FIRST_BACKOFF_MS, MAX_BACKOFF_MS);
        try {
            do {
                long startedMs = MonotonicClock.nowMs();
                String why = serve();
                if (connected && MonotonicClock.nowMs() - startedMs > MAX_BACKOFF_MS) {
                    backoff.reset();
                }
                connected = false;
                requests.disconnected(why);
                if (stop.getCount() > 0) {
                    LOG.warn("No connection to the bridge at {}, trying again: {}", options, why);
                }
            } while (!stop.await(backoff.nextMs(), TimeUnit.MILLISECONDS));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            connected = false;
            requests.drain(MonotonicClock.nowMs());
            failAll(PendingRequests.closedError());
        }
    }

    /** Lasts as long as one connection, and returns why that ended. */
    private String serve() {
        try (BridgeSocket opened = new BridgeSocket()) {
            socket = opened;
            if (stop.getCount() == 0) {
                return "the client is closed";
            }
            opened.connect(options);
            authenticate(opened);
            requests.connected(opened);
            dispatcher.connected(opened);
            connected = true;
            daemon("tarry-client-writer", () -> write(opened)).start();
            while (true) {
                dispatch(opened, opened.read());
            }
        } catch (TarryException refused) {
            if (!refused.code().equals(ErrorCode.UNAVAILABLE.code())) {
                failAll(refused);
            }
            return String.valueOf(refused.getMessage());
        } catch (IOException | RuntimeException e) {
            return e.toString();
        }
    }

    /** Presents the token. A bridge that refuses this client does so here, so the error is never taken for a request's. */
    private void authenticate(BridgeSocket opened) throws IOException {
        opened.write(List.of(CommandJson.object(json -> {
            json.writeStringField("kind", "ping");
            json.writeStringField("token", options.token());
        })));
        JsonNode reply = opened.read();
        if (reply.path("kind").asText().equals("error")) {
            throw PendingRequests.asException(reply);
        }
    }

    private void dispatch(BridgeSocket from, JsonNode line) {
        switch (line.path("kind").asText()) {
            case "delivery" -> dispatcher.deliver(from, line);
            case "ping" -> requests.sendWithoutReply(from, PendingRequests.PONG);
            case "ack", "changed", "cancelled", "registered", "pong", "error" -> {
                if (!requests.answer(line)) {
                    LOG.warn("The bridge at {} sent a reply that matches no request: {}", options, line);
                }
            }
            default -> LOG.debug("Ignoring a line of an unknown kind, probably from a newer bridge");
        }
    }

    private void write(BridgeSocket to) {
        try (to) {
            long pingAtMs = MonotonicClock.nowMs() + options.heartbeatMs();
            for (List<byte[]> lines = List.of(); lines != null; lines = requests.take(to, pingAtMs)) {
                to.write(lines);
                if (MonotonicClock.nowMs() >= pingAtMs) {
                    pingAtMs = MonotonicClock.nowMs() + options.heartbeatMs();
                    requests.sendControl(to, PendingRequests.PING);
                }
            }
        } catch (IOException e) {
            LOG.debug("Writing to the bridge at {} failed", options, e);
        }
    }

    private void failAll(TarryException why) {
        requests.failAll(why);
        dispatcher.failUnconfirmed(why);
    }
}
