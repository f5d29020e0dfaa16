package dev.tarry.bench.load;

import java.util.concurrent.Callable;

/**
 * A producer and a live consumer.
 *
 * @param settled returns once the system has nothing more to deliver
 */
public record KafkaSession(Sender sender, Receiver receiver, Callable<?> settled) implements SystemUnderTest.Session {
    public KafkaSession {
        receiver.start();
    }

    @Override
    public void send(int index, int delaySeconds) {
        sender.send(index);
    }

    @Override
    public void flush() {
        // The producer's linger makes the batches.
    }

    @Override
    public void finish() throws Exception {
        sender.flush();
        receiver.awaitAll();
        settled.call();
        receiver.finish();
    }

    @Override
    public void close() {
        sender.close();
        receiver.close();
    }
}
