package dev.tarry.http;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.engine.Health;
import dev.tarry.fixtures.TestKafka;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;

/** An engine with its HTTP port, and a caller of it. */
final class EngineWithApi extends ApiCaller implements AutoCloseable {
    final EngineLifecycle engine;
    final WebServer web;
    private final AutoCloseable api;

    EngineWithApi(Settings settings) throws IOException {
        super(
                (settings.get(SettingKeys.TLS_CERT_FILE).isPresent() ? "https://localhost:" : "http://127.0.0.1:")
                        + settings.get(SettingKeys.HTTP_BIND).getPort(),
                settings.get(SettingKeys.TLS_CERT_FILE));
        PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
        engine = EngineLifecycle.start(settings, meters);
        web = WebServer.forEngine(
                settings, meters, () -> new Health(true, engine.health().ready(), "starting"));
        api = web.serve(engine);
        assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
    }

    @Override
    public void close() throws Exception {
        api.close();
        engine.close();
        web.close();
    }
}
