package dev.tarry.http;

import static org.awaitility.Awaitility.await;

import dev.tarry.error.Refusal;
import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;

/** A browser, and two engines with one partition each behind an nginx that asks them in turn. They have {@link EnginePair}'s tokens. */
final class ConsoleServers implements AutoCloseable {
    final String delayed = TestKafka.uniqueName();
    final Chromium chromium = new Chromium();
    final EngineWithApi first;
    final EngineWithApi second;
    final Nginx nginx;
    final String url;

    /** Starts them for the outermost class that has this extension, and stops them after it. */
    static final class Shared implements BeforeAllCallback, ParameterResolver {
        @Override
        public void beforeAll(ExtensionContext context) {
            of(context);
        }

        @Override
        public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
            return parameter.getParameter().getType() == ConsoleServers.class;
        }

        @Override
        public Object resolveParameter(ParameterContext parameter, ExtensionContext context) {
            return of(context);
        }

        private static Object of(ExtensionContext context) {
            return context.getStore(ExtensionContext.Namespace.GLOBAL).computeIfAbsent(ConsoleServers.class, type -> {
                try {
                    return new ConsoleServers();
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            });
        }
    }

    private ConsoleServers() throws IOException {
        List.of(delayed, delayed + "-late").forEach(topic -> TestKafka.shared().createTopic(topic, 1, Map.of()));
        Map<String, String> settings = new HashMap<>();
        settings.put("name", TestKafka.uniqueName());
        settings.put("kafka.heartbeat.interval.ms", "200");
        settings.put("auth.tokens.file", EnginePair.tokensFile().toString());
        settings.put("http.hostnames", "listed.example, 127.0.0.1");
        settings.put("history.retention", "7d");
        settings.put("topics.allowed", "console-*");
        settings.put("delay.topics", "%1$s:%1$s-late:15m, %1$s:%1$s-missing:1h".formatted(delayed));
        first = new EngineWithApi(TestKafka.shared().settings(settings));
        second = new EngineWithApi(TestKafka.shared().settings(settings));
        int port = Scratch.port();
        nginx = new Nginx(
                """
                upstream engines { server 127.0.0.1:%d; server 127.0.0.1:%d; }
                server { listen 127.0.0.1:%d; location /tarry/ { proxy_pass http://engines/; } }
                """.formatted(
                        first.web.address().getPort(), second.web.address().getPort(), port),
                "",
                port);
        url = "http://127.0.0.1:" + port + "/tarry/";
        await().atMost(TestKafka.WAIT).ignoreException(Refusal.class).until(() -> holdsOne(first) && holdsOne(second));
    }

    private static boolean holdsOne(EngineWithApi instance) {
        return instance.engine.health().ready()
                && instance.engine.queries().owner(0).isEmpty()
                        != instance.engine.queries().owner(1).isEmpty();
    }

    @Override
    public void close() throws Exception {
        chromium.close();
        nginx.close();
        first.close();
        second.close();
    }
}
