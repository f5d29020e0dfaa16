package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.tarry.error.Refusal;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Two engines of one installation, with tokens and TLS, that each hold half of the partitions and some of {@link #IDS}. */
final class EnginePair implements AutoCloseable {
    static final String[] ADMIN = {"Authorization", "Bearer root-secret"};
    static final String[] SHOP = {"Authorization", "bearer shop-secret"};
    static final List<String> IDS =
            IntStream.range(0, 40).mapToObj(n -> "s" + n).toList();

    final EngineWithApi first;
    final EngineWithApi second;

    EnginePair(TestAuthority.Issued ofFirst, TestAuthority.Issued ofSecond) throws IOException {
        Map<String, String> settings = new HashMap<>(Map.of(
                "name",
                TestKafka.uniqueName(),
                "partitions",
                "4",
                "kafka.heartbeat.interval.ms",
                "200",
                "auth.tokens.file",
                tokensFile().toString()));
        settings.putAll(ofFirst.settings());
        first = new EngineWithApi(TestKafka.shared().settings(settings));
        settings.putAll(ofSecond.settings());
        second = new EngineWithApi(TestKafka.shared().settings(settings));
        await().atMost(TestKafka.WAIT)
                .ignoreException(Refusal.class)
                .until(() -> held(first) == 2 && held(second) == 2);

        long later = System.currentTimeMillis() + 3_600_000;
        String lines = IntStream.range(0, IDS.size())
                .mapToObj(n -> "{'id':'s%d','route_key':'%s','fire_at':%d}".formatted(n, routeOf(n), later + n))
                .collect(Collectors.joining("\n"));
        assertThat(first.call("POST /v1/schedules", lines, ADMIN).status()).isEqualTo(202);
        await().atMost(TestKafka.WAIT)
                .ignoreException(Refusal.class)
                .until(() -> pending(first) + pending(second) == IDS.size());
    }

    /** With the tokens of {@link #ADMIN} and {@link #SHOP}, and one for each permission. */
    static Path tokensFile() throws IOException {
        return Files.writeString(Scratch.folder("access").resolve("tokens.json"), """
                [{"name": "root", "token": "root-secret", "admin": true},
                 {"name": "shop", "token": "shop-secret", "routes": ["shop.*"]},
                 {"name": "reader", "token": "read-secret", "routes": ["shop.*"], "can": ["read"]},
                 {"name": "sender", "token": "schedule-secret", "routes": ["shop.*"], "can": ["schedule"]},
                 {"name": "worker", "token": "receive-secret", "routes": ["shop.*"], "can": ["receive"]},
                 {"name": "on-call", "token": "control-secret", "routes": ["shop.*"], "can": ["control"]}]""");
    }

    static String routeOf(int n) {
        return n % 4 == 0 ? "shop.orders" : "payroll";
    }

    @Override
    public void close() throws Exception {
        first.close();
        second.close();
    }

    private static IntStream partitions(EngineWithApi instance) {
        return IntStream.range(0, 4)
                .filter(partition -> instance.engine.queries().owner(partition).isEmpty());
    }

    private static long held(EngineWithApi instance) {
        return partitions(instance).count();
    }

    private static long pending(EngineWithApi instance) {
        return partitions(instance)
                .boxed()
                .flatMap(partition -> instance.engine.queries().counts(partition).values().stream())
                .mapToLong(Long::longValue)
                .sum();
    }
}
