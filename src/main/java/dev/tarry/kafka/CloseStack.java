package dev.tarry.kafka;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Closes resources in the reverse order of their creation. A failure is logged, and the rest are still closed. */
public final class CloseStack implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(CloseStack.class);

    private final Deque<AutoCloseable> resources = new ArrayDeque<>();

    /** Runs a constructor with a new stack. If it throws, what it has added is closed and its exception goes on. */
    public static <T> T start(Function<CloseStack, T> constructor) {
        CloseStack stack = new CloseStack();
        try {
            return constructor.apply(stack);
        } catch (RuntimeException | Error e) {
            stack.close();
            throw e;
        }
    }

    /** Returns its argument. */
    public synchronized <T extends AutoCloseable> T add(T resource) {
        resources.push(resource);
        return resource;
    }

    public void onClose(Runnable action) {
        add((AutoCloseable) action::run);
    }

    @Override
    public synchronized void close() {
        while (!resources.isEmpty()) {
            try {
                resources.pop().close();
            } catch (Exception e) {
                LOG.warn("A component did not close cleanly. Closing the rest.", e);
            }
        }
    }
}
