package dev.tarry.engine;

import dev.tarry.config.Settings;
import dev.tarry.config.Version;
import dev.tarry.topics.StartupException;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Clock;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** An engine that runs inside your application. Any number of them may share a {@code name}, and so the work. */
public final class Engine implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Engine.class);

    private final EngineLifecycle instance;

    private Engine(EngineLifecycle instance) {
        this.instance = instance;
    }

    /**
     * Makes or checks the topics, and starts. It returns before the engine is {@linkplain #awaitReady ready}.
     *
     * @throws StartupException with the cause and the remedy
     */
    public static Engine start(Settings settings, MeterRegistry registry) {
        return start(settings, registry, Clock.systemUTC());
    }

    /**
     * The same on another clock, such as a {@link TestClock}.
     *
     * @param clock decides what is due, and stamps deliveries. Unless it is a {@link TestClock}, nothing fires while the
     *     system clock is over a minute ahead of the brokers' clocks
     */
    public static Engine start(Settings settings, MeterRegistry registry, Clock clock) {
        LOG.info("Starting Tarry {}", Version.CURRENT);
        return new Engine(EngineLifecycle.start(settings, registry, clock));
    }

    public Health health() {
        return instance.health();
    }

    /** Returns false if the time runs out, the engine stops or the thread is interrupted. */
    public boolean awaitReady(Duration timeout) {
        return instance.awaitReady(timeout);
    }

    /** Completes if the engine stops by itself for good. The message gives the cause and the remedy. */
    public CompletableFuture<Throwable> failure() {
        return instance.failure();
    }

    /** Commits what is under way, and stops. */
    @Override
    public void close() {
        instance.close();
    }
}
