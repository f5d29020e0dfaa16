package dev.tarry.client;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.loop.MonotonicClock;
import dev.tarry.schedule.Route;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The routes that a client receives: registers them on each connection, runs their handlers, and acks or nacks. */
@SuppressWarnings("FutureReturnValueIgnored") // Each callback deals with both outcomes.
final class HandlerDispatcher {
    private static final Logger LOG = LoggerFactory.getLogger(TarryClient.class);

    private record Registration(String route, DeliveryHandler handler, CompletableFuture<Void> confirmed) {}

    private final ClientOptions options;
    private final PendingRequests requests;
    private final ThreadPoolExecutor handlers;
    private final Map<String, Registration> registrations = new LinkedHashMap<>();
    private @Nullable BridgeSocket socket;

    HandlerDispatcher(ClientOptions options, PendingRequests requests) {
        this.options = options;
        this.requests = requests;
        // The queue overflows only when the bridge has given up on the oldest in it, and will send that one again.
        handlers = new ThreadPoolExecutor(
                options.handlerThreads(),
                options.handlerThreads(),
                0,
                TimeUnit.SECONDS,
                new ArrayBlockingQueue<>(options.maxInFlight()),
                task -> ReconnectLoop.daemon("tarry-client-handler", task),
                new ThreadPoolExecutor.DiscardOldestPolicy());
    }

    synchronized CompletableFuture<Void> register(Route route, DeliveryHandler handler) {
        if (handlers.isShutdown()) {
            return CompletableFuture.failedFuture(PendingRequests.closedError());
        }
        Registration registration = new Registration(route.key(), handler, new CompletableFuture<>());
        if (registrations.putIfAbsent(route.key(), registration) != null) {
            throw new IllegalStateException("the route " + Refusal.quote(route) + " has a handler already");
        }
        if (socket != null) {
            send(socket, registration);
        }
        return registration.confirmed().copy();
    }

    synchronized void connected(BridgeSocket opened) {
        socket = opened;
        registrations.values().forEach(registration -> send(opened, registration));
    }

    /** Fails, and forgets, the routes that no bridge has confirmed yet. */
    void failUnconfirmed(TarryException why) {
        List<Registration> all;
        synchronized (this) {
            all = List.copyOf(registrations.values());
        }
        all.stream().filter(one -> !one.confirmed().isDone()).forEach(one -> refused(one, why));
    }

    void deliver(BridgeSocket from, JsonNode line) {
        Registration registration;
        synchronized (this) {
            registration = registrations.get(line.path("route_key").asText());
        }
        if (registration != null) {
            handlers.execute(() -> handle(from, line, registration));
        }
    }

    /** Takes no more deliveries, and waits until the deadline for those that are running or queued. */
    void drain(long deadlineMs) throws InterruptedException {
        handlers.shutdown();
        if (!handlers.awaitTermination(deadlineMs - MonotonicClock.nowMs(), TimeUnit.MILLISECONDS)) {
            handlers.shutdownNow();
        }
    }

    private void send(BridgeSocket on, Registration registration) {
        byte[] line = CommandJson.object(json -> {
            json.writeStringField("kind", "register");
            json.writeStringField("route_key", registration.route());
            json.writeNumberField("max_in_flight", options.maxInFlight());
            json.writeNumberField("heartbeat", options.heartbeatMs());
        });
        requests.sendControl(on, line).whenComplete((reply, error) -> {
            if (error == null) {
                registration.confirmed().complete(null);
            } else {
                refused(registration, error);
            }
        });
    }

    private void refused(Registration registration, Throwable why) {
        LOG.error("Not receiving the route {}: {}", Refusal.quote(registration.route()), why.getMessage());
        if (!registration.confirmed().isDone()) {
            synchronized (this) {
                registrations.remove(registration.route());
            }
            registration.confirmed().completeExceptionally(why);
        }
    }

    private void handle(BridgeSocket from, JsonNode line, Registration registration) {
        if (from.isClosed()) {
            // It can no longer be acknowledged, so it comes again whatever is done now.
            return;
        }
        boolean done = false;
        Long delayMs = null;
        try {
            registration.handler().handle(new TarryDelivery(line, options.maxUnpackedBytes()));
            done = true;
        } catch (RetryLater later) {
            delayMs = later.delayMs();
        } catch (Exception e) {
            LOG.warn(
                    "The delivery {} on the route {} failed, and will come again",
                    Refusal.quote(line.path("id").asText()),
                    Refusal.quote(registration.route()),
                    e);
        } finally {
            settle(from, line.path("receipt").asText(), done, delayMs);
        }
    }

    private void settle(BridgeSocket on, String receipt, boolean done, @Nullable Long delayMs) {
        byte[] line = CommandJson.object(json -> {
            json.writeStringField("kind", done ? "ack" : "nack");
            json.writeStringField("receipt", receipt);
            if (delayMs != null) {
                json.writeNumberField("delay", delayMs);
            }
        });
        if (delayMs == null) {
            requests.sendWithoutReply(on, line);
        } else {
            requests.sendExpectingOnlyError(on, line).whenComplete((never, refusal) -> {
                LOG.warn(
                        "The bridge refused the delay of a RetryLater, so its default retry delay applies: {}",
                        refusal.getMessage());
                settle(on, receipt, false, null);
            });
        }
    }
}
