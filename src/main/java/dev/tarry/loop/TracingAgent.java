package dev.tarry.loop;

import java.lang.reflect.Method;
import java.util.concurrent.FutureTask;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps OpenTelemetry's Java agent away from Tarry's own threads. It would make a span for each write, and put that span's
 * {@code traceparent} in place of the sender's. Its setting against that holds for a whole JVM, which will not do for
 * an embedded engine.
 *
 * <p>This uses the agent's own copy of the API, so it needs no library, and does nothing where there is no agent.
 */
public final class TracingAgent {
    private static final Logger LOG = LoggerFactory.getLogger(TracingAgent.class);
    private static final String AGENT = "io.opentelemetry.javaagent.bootstrap.AgentInitializer";
    private static final String API = "io.opentelemetry.javaagent.shaded.io.opentelemetry.";
    private static final @Nullable Suppression SUPPRESSION = find();
    private static final ThreadLocal<Boolean> IS_SUPPRESSED = ThreadLocal.withInitial(() -> false);

    /** @param context one in which the agent's instrumentation does nothing */
    private record Suppression(Object context, Method makeCurrent) {}

    private TracingAgent() {}

    /** For the rest of this thread's life. Only for a thread that runs no code of the user's. */
    public static void suppressOnThisThread() {
        if (SUPPRESSION != null && !IS_SUPPRESSED.get()) {
            IS_SUPPRESSED.set(true);
            try {
                SUPPRESSION.makeCurrent().invoke(SUPPRESSION.context());
            } catch (ReflectiveOperationException e) {
                warn(e);
            }
        }
    }

    /** For one call on a thread of the user's. */
    public static void suppressDuring(Runnable call) {
        if (SUPPRESSION == null) {
            call.run();
            return;
        }
        try {
            AutoCloseable scope = (AutoCloseable) SUPPRESSION.makeCurrent().invoke(SUPPRESSION.context());
            try (scope) {
                call.run();
            }
        } catch (RuntimeException e) {
            throw e;
        } catch (Exception e) {
            throw new IllegalStateException("OpenTelemetry's agent has failed", e);
        }
    }

    private static @Nullable Suppression find() {
        try {
            bootstrapClass(AGENT);
        } catch (ClassNotFoundException noAgent) {
            return null;
        }
        try {
            Class<?> contexts = bootstrapClass(API + "context.Context");
            FutureTask<Object> current =
                    new FutureTask<>(() -> contexts.getMethod("current").invoke(null));
            Method suppress = instrumentationUtil().getMethod("suppressInstrumentation", Runnable.class);
            // From the root, so that no span of the thread that first gets here is kept.
            Object root = contexts.getMethod("root").invoke(null);
            AutoCloseable scope =
                    (AutoCloseable) contexts.getMethod("makeCurrent").invoke(root);
            try (scope) {
                suppress.invoke(null, current);
            }
            return new Suppression(current.get(), contexts.getMethod("makeCurrent"));
        } catch (Exception e) {
            warn(e);
            return null;
        }
    }

    private static Class<?> instrumentationUtil() throws ClassNotFoundException {
        try {
            return bootstrapClass(API + "api.impl.InstrumentationUtil");
        } catch (ClassNotFoundException earlierAgent) {
            return bootstrapClass(API + "api.internal.InstrumentationUtil");
        }
    }

    private static Class<?> bootstrapClass(String name) throws ClassNotFoundException {
        return Class.forName(name, false, null);
    }

    private static void warn(Exception cause) {
        LOG.warn(
                "This release of OpenTelemetry's agent cannot be kept from Tarry's threads ({}), so deliveries lose their senders'"
                        + " traces. Set otel.instrumentation.kafka.producer-propagation.enabled=false",
                cause.toString());
    }
}
