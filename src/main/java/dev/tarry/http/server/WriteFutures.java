package dev.tarry.http.server;

import dev.tarry.error.Refusal;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Waits for Kafka to confirm a write. */
public final class WriteFutures {
    /** Longer than the writer takes to give up, unless kafka.delivery.timeout.ms was raised. */
    private static final long WAIT_SECONDS = 30;

    private WriteFutures() {}

    /** Throws the writer's {@link Refusal}. */
    public static <T> T await(Future<T> write) {
        try {
            return write.get(WAIT_SECONDS, TimeUnit.SECONDS);
        } catch (ExecutionException e) {
            throw e.getCause() instanceof Refusal refusal ? refusal : new IllegalStateException(e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw unconfirmed();
        } catch (TimeoutException e) {
            throw unconfirmed();
        }
    }

    private static Refusal unconfirmed() {
        return Refusal.unavailable(
                "Kafka has not confirmed the write; it may or may not be stored, so look at the schedule before you send it again");
    }
}
