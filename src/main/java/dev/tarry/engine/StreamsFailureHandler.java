package dev.tarry.engine;

import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.streams.LazyTransactionProducer;
import dev.tarry.format.Deliveries;
import dev.tarry.format.LaterFormatException;
import dev.tarry.topics.KafkaErrors;
import dev.tarry.topics.RouteDirectory;
import dev.tarry.topics.StartupException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.FencedInstanceIdException;
import org.apache.kafka.streams.errors.MissingSourceTopicException;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Hears of failed transactions and dead stream threads, and decides between trying again and stopping. */
final class StreamsFailureHandler implements LazyTransactionProducer.Outcomes, StreamsUncaughtExceptionHandler {
    private static final Logger LOG = LoggerFactory.getLogger(StreamsFailureHandler.class);
    private static final int MAX_DEATHS_IN_A_ROW = 10;

    /** One greeting commits after every restart, so it takes more than that to show that the trouble is over. */
    private static final long CALM_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final RouteDirectory routes;
    private final EngineMetrics metrics;
    private final BooleanSupplier inContact;
    private final CompletableFuture<Throwable> failure = new CompletableFuture<>();
    private final AtomicInteger deaths = new AtomicInteger();
    private volatile long diedAtNanos;
    private volatile @Nullable String trouble;

    StreamsFailureHandler(RouteDirectory routes, EngineMetrics metrics, BooleanSupplier inContact) {
        this.routes = routes;
        this.metrics = metrics;
        this.inContact = inContact;
    }

    CompletableFuture<Throwable> failure() {
        return failure;
    }

    /** Why the last transaction failed, if none has succeeded since. */
    @Nullable
    String trouble() {
        return trouble;
    }

    @Override
    public void committed() {
        trouble = null;
        metrics.transactions.increment();
    }

    @Override
    public void failed(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record) {
        String why = (record == null ? "" : "writing to " + record.topic() + ": ") + KafkaErrors.rootMessage(cause);
        trouble = why;
        metrics.transactionFailures.increment();
        LOG.warn("A transaction failed, and its work will be done again ({}).", why);
        if (record == null) {
            routes.distrust();
        } else {
            long bytes = Deliveries.recordBytes(record.key(), record.value(), record.headers());
            routes.rejected(record.topic(), (int) Math.min(bytes, Integer.MAX_VALUE), cause);
        }
    }

    @Override
    public StreamThreadExceptionResponse handle(Throwable error) {
        String remedy = Stream.iterate(error, cause -> cause != null, Throwable::getCause)
                .limit(20)
                .flatMap(cause -> Stream.ofNullable(lastingCause(cause)))
                .findFirst()
                .orElse(null);
        long now = System.nanoTime();
        if (now - diedAtNanos > CALM_NANOS || !inContact.getAsBoolean()) {
            deaths.set(0);
        }
        diedAtNanos = now;
        if (remedy == null && deaths.incrementAndGet() <= MAX_DEATHS_IN_A_ROW) {
            if (error instanceof FencedInstanceIdException || error.getCause() instanceof FencedInstanceIdException) {
                // No proof of a twin: a broker that wakes may answer this thread's own abandoned request to join last.
                LOG.warn("Kafka gave a stream thread's place to another of its name, so it is being replaced. That can"
                        + " follow a broker's pause. If not, give each engine its own data.dir, not a copy, and its own"
                        + " kafka.group.instance.id.");
            } else {
                LOG.warn("A stream thread died, and is being replaced.", error);
            }
            LockSupport.parkNanos(
                    TimeUnit.MILLISECONDS.toNanos(ThreadLocalRandom.current().nextLong(200, 400) * deaths.get()));
            return StreamThreadExceptionResponse.REPLACE_THREAD;
        }
        String why = remedy != null ? remedy : "Its threads keep dying: " + KafkaErrors.rootMessage(error);
        failure.complete(new StartupException(why + ".", error));
        return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
    }

    /** For a cause that a new thread would meet again: what it is, and what to do. */
    private static @Nullable String lastingCause(Throwable cause) {
        String message = String.valueOf(cause.getMessage());
        if (cause instanceof LaterFormatException) {
            return message;
        } else if (cause instanceof AuthorizationException || cause instanceof AuthenticationException) {
            return "Kafka refuses it (" + KafkaErrors.rootMessage(cause) + "). Check its credentials and its ACLs";
        } else if (cause instanceof MissingSourceTopicException) {
            return "Its input or internal topic was deleted. Start it again to make the topic anew";
        } else if (message.contains("invalid partitions")) {
            return "The number of partitions of its topics has changed. Start it again to see what to do";
        } else if (cause instanceof VirtualMachineError) {
            return "The JVM failed: " + cause;
        }
        return null;
    }
}
