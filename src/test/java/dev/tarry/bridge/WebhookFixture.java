package dev.tarry.bridge;

import static dev.tarry.bridge.BridgeFixture.await;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.fixtures.WebhookEndpoint;
import dev.tarry.fixtures.WebhookEndpoint.Call;
import dev.tarry.kafka.CloseStack;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;

/** The endpoints of {@link WebhookIT}, and how it sends to them and reads the outcome. */
abstract class WebhookFixture {
    static final Map<String, Queue<Call>> CALLS = new ConcurrentHashMap<>();
    static final Map<String, WebhookEndpoint> ENDPOINTS = new HashMap<>();
    static final Map<String, String> SETTINGS = new HashMap<>(Map.of("history.retention", "1h"));
    static final CloseStack STARTED = new CloseStack();
    static final long NEAR_RETENTION_MS =
            System.currentTimeMillis() - Duration.ofHours(160).toMillis();
    static BridgeFixture tarry;
    static BridgeFixture.Node bridge;

    static void add(String route, WebhookEndpoint.Handler handler, String... keysAndValues) throws IOException {
        add(route, new ServerSocket(0, 100, InetAddress.getLoopbackAddress()), handler, keysAndValues);
    }

    static void add(String route, ServerSocket socket, WebhookEndpoint.Handler handler, String... keysAndValues)
            throws IOException {
        CALLS.put(route, new ConcurrentLinkedQueue<>());
        ENDPOINTS.put(route, STARTED.add(new WebhookEndpoint(socket, (call, out) -> {
            CALLS.get(route).add(call);
            handler.answer(call, out);
        })));
        SETTINGS.putAll(ENDPOINTS.get(route).settings(route));
        for (int i = 0; i < keysAndValues.length; i += 2) {
            SETTINGS.put("webhooks." + route + "." + keysAndValues[i], keysAndValues[i + 1]);
        }
    }

    static String file(String text) throws IOException {
        return Files.writeString(Scratch.folder("webhook").resolve("file"), text)
                .toString();
    }

    static void schedule(String route, String id, String... headers) {
        tarry.kafka.send(
                tarry.names.schedules(),
                id,
                "h\u00e9llo",
                Stream.concat(Stream.of("tarry-route", route, "tarry-delay", "0"), Stream.of(headers))
                        .toArray(String[]::new));
    }

    static void sendOld(String topic) {
        tarry.kafka
                .producer()
                .send(new ProducerRecord<>(topic, 0, NEAR_RETENTION_MS, TestKafka.bytes("old"), TestKafka.bytes("v")));
    }

    static List<Call> awaitCalls(String route, int count) {
        return await().until(() -> List.copyOf(CALLS.get(route)), calls -> calls.size() >= count);
    }

    static Call callWithSignatures(int count) {
        return await().pollInterval(Duration.ofMillis(100))
                .until(
                        () -> {
                            CALLS.get("signed").clear();
                            schedule("signed", UUID.randomUUID().toString());
                            return awaitCalls("signed", 1).get(0);
                        },
                        call -> call.header("webhook-signature").split(" ").length == count);
    }

    static void verify(String secret, Call call) throws Exception {
        new com.standardwebhooks.Webhook(secret)
                .verify(
                        new String(call.body(), UTF_8),
                        java.net.http.HttpHeaders.of(call.headers(), (name, value) -> true));
    }

    static double successes(String route) {
        return bridge.registry()
                .get("tarry.webhook.requests")
                .tags("webhook", route, "outcome", "success")
                .counter()
                .count();
    }

    static String deadLetter(String route) {
        return await().until(() -> deadLetters(route), letters -> !letters.isEmpty())
                .get(0);
    }

    static List<String> deadLetters(String route) {
        return tarry.kafka.readAll(tarry.names.deadLetters()).stream()
                .filter(letter -> route.equals(TestKafka.header(letter, "tarry-route")))
                .map(letter -> TestKafka.header(letter, "tarry-error") + ": "
                        + TestKafka.header(letter, "tarry-error-message"))
                .toList();
    }
}
