package dev.tarry.engine;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.metrics.EngineMetrics;
import dev.tarry.engine.streams.LazyTransactionProducer;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.LaterFormatException;
import dev.tarry.kafka.ClockSteppedBackException;
import dev.tarry.loop.Causes;
import dev.tarry.loop.ResourceShortage;
import dev.tarry.store.ChangelogLostException;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.routes.RouteTopicCache;
import java.nio.file.Path;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.FencedInstanceIdException;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Hears of failed transactions and dead stream threads, and decides between a new thread, a new session and stopping. */
final class StreamsFailureHandler implements LazyTransactionProducer.Outcomes, StreamsUncaughtExceptionHandler {
    private static final Logger LOG = LoggerFactory.getLogger(StreamsFailureHandler.class);
    private static final int MAX_DEATHS_IN_A_ROW = 10;

    /** Deaths that are further apart than this do not count as being in a row. */
    private static final long IN_A_ROW_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final RouteTopicCache routes;
    private final EngineMetrics metrics;
    private final BooleanSupplier inContact;
    private final Settings settings;
    private final Consumer<StartupException> onFailure;
    private final Consumer<String> onRestart;
    private final BooleanSupplier isAbandoned;
    private final AtomicInteger deaths = new AtomicInteger();
    private volatile long diedAtNanos;
    private volatile long transactionFailedAtNanos;
    private volatile @Nullable String lastTransactionFailure;

    /**
     * @param onFailure told when the engine has to stop
     * @param onRestart told why the session has to be replaced
     */
    StreamsFailureHandler(
            RouteTopicCache routes,
            EngineMetrics metrics,
            BooleanSupplier inContact,
            Settings settings,
            Consumer<StartupException> onFailure,
            Consumer<String> onRestart,
            BooleanSupplier isAbandoned) {
        this.onRestart = onRestart;
        this.isAbandoned = isAbandoned;
        this.settings = settings;
        this.onFailure = onFailure;
        this.routes = routes;
        this.metrics = metrics;
        this.inContact = inContact;
    }

    /** The cause of a failed start with its remedy, where it is one that an operator can fix. */
    static RuntimeException explainStart(RuntimeException error, Settings settings) {
        String message = Causes.rootMessage(error);
        if (Causes.include(error, ChangelogLostException.class)) {
            return changelogGone(message, settings);
        } else if (isStateLocked(error)) {
            return new StartupException(
                    "The data folder " + settings.get(SettingKeys.DATA_DIR)
                            + " is in use by another engine. Stop that one, or give this one its own data.dir.",
                    error);
        }
        return error instanceof KafkaException
                ? new StartupException("Cannot start the engine: " + message + ".", error)
                : error;
    }

    /**
     * The same for a restart. Kafka Streams keeps its lock on the state directory if it cannot make its clients.
     *
     * @param earlierFailure why the attempt before this one failed, or null if there was none
     */
    static RuntimeException explainRestart(RuntimeException error, @Nullable String earlierFailure, Settings settings) {
        return earlierFailure != null && isStateLocked(error)
                ? new StartupException(
                        "Kafka Streams could not be started again (" + earlierFailure
                                + "), and has left the data folder locked. Restart the process.",
                        error)
                : explainStart(error, settings);
    }

    private static boolean isStateLocked(RuntimeException error) {
        return Causes.rootMessage(error).contains("Unable to initialize state");
    }

    static StartupException changelogGone(String finding, Settings settings) {
        Path dataDir = settings.get(SettingKeys.DATA_DIR);
        return new StartupException(finding + ". The engines' data folders may be the last copy of the pending"
                + " schedules, so Tarry has stopped and left them as they are. If kafka.bootstrap.servers is right, save"
                + " the schedules with \"tarry export-state " + dataDir + "\", move " + dataDir.resolve("state")
                + " away, start again and import them. See \"If a topic is deleted\" in docs/operating.md.");
    }

    /** Why the last transaction failed, if none has succeeded since. */
    @Nullable
    String lastTransactionFailure() {
        return lastTransactionFailure;
    }

    /** The same, but only while transactions are still being tried. */
    @Nullable
    String recentTransactionFailure() {
        return System.nanoTime() - transactionFailedAtNanos < IN_A_ROW_NANOS ? lastTransactionFailure : null;
    }

    @Override
    public void committed() {
        lastTransactionFailure = null;
        metrics.transactions.increment();
    }

    @Override
    public void failed(Exception cause, @Nullable ProducerRecord<byte[], byte[]> record) {
        String why = (record == null ? "" : "writing to " + record.topic() + ": ") + Causes.rootMessage(cause);
        transactionFailedAtNanos = System.nanoTime();
        lastTransactionFailure = why;
        metrics.transactionFailures.increment();
        LOG.warn("A transaction failed, and its work will be done again ({}).", why);
        if (record == null) {
            routes.distrust();
        } else {
            long bytes = DeliveryRecords.recordBytes(record.key(), record.value(), record.headers());
            routes.rejected(record.topic(), (int) Math.min(bytes, Integer.MAX_VALUE), cause);
        }
    }

    @Override
    public StreamThreadExceptionResponse handle(Throwable error) {
        String remedy = Causes.of(error)
                .flatMap(cause -> Stream.ofNullable(lastingCause(cause)))
                .findFirst()
                .orElse(null);
        if (remedy == null
                && !isAbandoned.getAsBoolean()
                && (ResourceShortage.causing(error) != null
                        || Causes.include(error, ClockSteppedBackException.class))) {
            // A new thread is not enough: it would meet the same shortage, or use the same outdated admin client.
            onRestart.accept("a stream thread has died: " + ResourceShortage.explain(error));
        }
        if (remedy == null && isAbandoned.getAsBoolean()) {
            return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
        }
        long now = System.nanoTime();
        if (now - diedAtNanos > IN_A_ROW_NANOS || !inContact.getAsBoolean()) {
            deaths.set(0);
        }
        diedAtNanos = now;
        if (remedy == null && deaths.incrementAndGet() <= MAX_DEATHS_IN_A_ROW) {
            if (error instanceof FencedInstanceIdException || error.getCause() instanceof FencedInstanceIdException) {
                // It need not be a second instance: a broker that was paused may answer an old join request last.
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
        String why = remedy != null ? remedy : "Its threads keep dying: " + Causes.rootMessage(error);
        onFailure.accept(
                Causes.include(error, ChangelogLostException.class)
                        ? changelogGone(Causes.rootMessage(error), settings)
                        : new StartupException(why + ".", error));
        return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
    }

    /** For a cause that a new thread would meet again: what it is, and what to do. */
    private static @Nullable String lastingCause(Throwable cause) {
        String message = String.valueOf(cause.getMessage());
        if (cause instanceof LaterFormatException || cause instanceof ChangelogLostException) {
            return message;
        } else if (cause instanceof AuthorizationException || cause instanceof AuthenticationException) {
            return "Kafka refuses it (" + Causes.rootMessage(cause) + "). Check its credentials and its ACLs";
        } else if (message.contains("invalid partitions")) {
            return "The number of partitions of its topics has changed. Start it again to see what to do";
        } else if (cause instanceof VirtualMachineError) {
            return "The JVM failed: " + cause;
        }
        return null;
    }
}
