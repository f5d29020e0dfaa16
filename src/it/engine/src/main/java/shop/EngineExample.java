package shop;

import dev.tarry.config.Settings;
import dev.tarry.engine.Engine;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;

/** The example of docs/embedding.md, word for word. It is only compiled: {@link OwnEngine} is one that runs. */
final class EngineExample {
    interface Logger {
        void error(String message, Throwable cause);
    }

    static void run(MeterRegistry meterRegistry, Logger log) {
        Settings settings = Settings.of(Map.of(
                "kafka.bootstrap.servers", "kafka:9092",
                "data.dir", "/var/lib/shop/tarry"));
        Engine engine = Engine.start(settings, meterRegistry);
        engine.failure().thenAccept(cause -> log.error("Tarry has stopped", cause));

        engine.health().ready();   // for your own health checks, with live() and detail()
        engine.close();            // when your application stops
    }
}
