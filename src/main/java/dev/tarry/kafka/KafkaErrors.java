package dev.tarry.kafka;

import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InterruptException;

/** Waits for an admin call or a write, and unwraps Kafka's exception. */
public final class KafkaErrors {
    private KafkaErrors() {}

    /** The result of an admin call, each of which has its own time limit. Throws the broker's own exception. */
    public static <T> T await(Future<T> call) {
        try {
            return call.get();
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        } catch (ExecutionException e) {
            throw e.getCause() instanceof KafkaException cause ? cause : new KafkaException(e.getCause());
        }
    }
}
