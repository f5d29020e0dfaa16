package dev.tarry.kafka;

import dev.tarry.loop.ClockSteps;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/**
 * An admin client or a producer without transactions that is replaced when the system clock steps back. Calls that are
 * under way then fail. {@link ClockSteps} says why this is needed.
 */
final class ClockStepSafeClient<T> implements ClockSteps.Listener {
    private final Supplier<T> factory;
    private final BiConsumer<T, Duration> closer;

    // Guarded by this.
    private T client;
    private boolean outdated;
    private boolean closed;

    private ClockStepSafeClient(Supplier<T> factory, BiConsumer<T, Duration> closer) {
        this.factory = factory;
        this.closer = closer;
        client = factory.get();
    }

    /** Makes the first client now. If a later one cannot be made, the call that needs it throws. */
    static <T> T of(Class<? super T> type, Supplier<T> factory, BiConsumer<T, Duration> closer) {
        ClockStepSafeClient<T> renewed = new ClockStepSafeClient<>(factory, closer);
        ClockSteps.add(renewed);
        @SuppressWarnings("unchecked") // T is that interface, with its type arguments.
        T proxy =
                (T) Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, (self, method, arguments) -> {
                    try {
                        return method.invoke(renewed.current(method.getName().equals("close")), arguments);
                    } catch (InvocationTargetException e) {
                        throw e.getTargetException();
                    }
                });
        return proxy;
    }

    @Override
    public void clockSteppedBack() {
        T old;
        synchronized (this) {
            old = client;
            outdated = true;
        }
        closer.accept(old, Duration.ZERO);
    }

    private synchronized T current(boolean closing) {
        closed |= closing;
        if (outdated && !closed) {
            client = factory.get();
            outdated = false;
        }
        return client;
    }
}
