package dev.tarry.topics.writer;

import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.HistoryEvent;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.loop.Supervisor;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongUnaryOperator;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/**
 * Writes to Tarry's topics on behalf of TCP and HTTP clients. No method blocks or throws, and what one thread submits
 * reaches each partition in that order.
 *
 * <p>Each future completes once all in-sync replicas have the record, or fails with a bare {@link Refusal} within about
 * twenty seconds. After {@code unavailable} the outcome is unknown. Futures complete on Kafka's network thread, so what
 * follows them must not block.
 */
public final class CommandWriter implements AutoCloseable {

    /**
     * @param fireAtMs the time asked for, a delay being counted from the append; where none was asked for, the append time; 0 for a change by a duration, whose time only the engine knows
     * @param warning for the sender, if there was no append time and {@code fireAtMs} is an estimate
     */
    public record Stored(
            ByteString id,
            long fireAtMs,
            int partition,
            long offset,
            @Nullable String warning) {
        Stored(ByteString id, long fireAtMs, RecordMetadata at) {
            this(id, fireAtMs, at.partition(), at.offset(), null);
        }

        /** These warnings, and then its own. */
        public List<String> addWarningTo(List<String> warnings) {
            return warning == null
                    ? warnings
                    : Stream.concat(warnings.stream(), Stream.of(warning)).toList();
        }
    }

    private final Installation installation;
    private final RouteTopics routes;
    private final Limits limits;
    private final NonBlockingProducer producer;
    private final CreateTimeDetector input = new CreateTimeDetector();
    private final CreateTimeDetector internal = new CreateTimeDetector();

    private CommandWriter(Settings settings, Installation installation, RouteTopics routes, Supervisor supervisor) {
        this.installation = installation;
        this.routes = routes;
        limits = settings.limits();
        producer = new NonBlockingProducer(settings, supervisor);
    }

    public static CommandWriter start(
            Settings settings, Installation installation, RouteTopics routes, Supervisor supervisor) {
        return new CommandWriter(settings, installation, routes, supervisor);
    }

    /** Checks the command as the engine will, gives it an id if it has none, and writes it to that id's partition. */
    public CompletableFuture<Stored> submit(Command command) {
        try {
            if (command instanceof Command.Submit submit) {
                return schedule(submit);
            }
            if (command instanceof Command.Change change) {
                return change(change);
            }
            Command.Cancel cancel = (Command.Cancel) command;
            return producer.send(
                    record(cancel, cancel.route(), cancel.id()), at -> new Stored(cancel.id(), at.timestamp(), at));
        } catch (Refusal refusal) {
            return CompletableFuture.failedFuture(refusal);
        }
    }

    /** Writes to the internal topic, in the partition of {@code id}. Refuses what the engine could not store. */
    public CompletableFuture<RecordMetadata> send(ByteString id, InternalCommand internalCommand) {
        ProducerRecord<byte[], byte[]> record = record(id, internalCommand);
        int bytes = record.key().length + record.value().length;
        if (bytes > installation.internalCommandBytes()) {
            return CompletableFuture.failedFuture(new Refusal(
                    ErrorCode.TOO_LARGE,
                    "it takes " + bytes + " bytes, and the engine can store " + installation.internalCommandBytes()
                            + "; raise limits.record.bytes"));
        }
        return producer.send(record, at -> at);
    }

    public CompletableFuture<RecordMetadata> fire(InternalCommand.FireNow fire) {
        return notToBeRepeated(send(fire.id(), fire));
    }

    /** Writes a dead letter that {@code DeadLetterRecords} made to fit {@link Installation#deadLetterBytes()}. */
    public CompletableFuture<RecordMetadata> deadLetter(
            byte @Nullable [] key, byte @Nullable [] value, Iterable<Header> headers) {
        return producer.send(
                new ProducerRecord<>(installation.names().deadLetters(), null, key, value, headers), at -> at);
    }

    /** Writes a record to the input topic as it is, unchecked. */
    public CompletableFuture<RecordMetadata> resubmit(
            byte @Nullable [] key, byte @Nullable [] value, Iterable<Header> headers) {
        return producer.send(
                new ProducerRecord<>(installation.names().schedules(), null, key, value, headers), at -> at);
    }

    /** Writes to partition 0 of the controls, the replays or the webhooks topic. */
    public CompletableFuture<RecordMetadata> append(String topic, byte @Nullable [] key, byte @Nullable [] value) {
        return producer.send(new ProducerRecord<>(topic, 0, key, value), at -> at);
    }

    /** Writes to the events topic, in the partition of its id. */
    public CompletableFuture<RecordMetadata> writeEvent(HistoryEvent event) {
        return producer.send(
                new ProducerRecord<>(
                        installation.names().events(), null, event.id().array(), event.value(), event.headers()),
                at -> at);
    }

    /** Whether unanswered writes use over half of their budget. Callers should then hold back what can wait. */
    public boolean isCrowded() {
        return producer.isCrowded();
    }

    /** Waits some seconds for what was submitted, and refuses the rest. */
    @Override
    public void close() {
        producer.close();
    }

    private CompletableFuture<Stored> schedule(Command.Submit given) {
        ByteString givenId = given.id();
        ByteString id =
                givenId != null ? givenId : ByteString.utf8(UUID.randomUUID().toString());
        Command.Submit submit = given.withId(id);
        long nowMs = System.currentTimeMillis();
        Schedule planned = Schedule.plan(submit, nowMs, limits);
        routes.admit(submit.route());
        return sendTimed(record(submit, submit.route(), id), id, nowMs, writtenAtMs -> {
            try {
                return Schedule.plan(submit, writtenAtMs, limits).fireAtMs();
            } catch (Refusal late) {
                // It passed a limit between the check and the append. It is stored, and becomes a dead letter.
                return planned.fireAtMs();
            }
        });
    }

    private CompletableFuture<Stored> change(Command.Change change) {
        if (change.route().isConnection()) {
            throw new Refusal(
                    ErrorCode.FORBIDDEN,
                    "a schedule on a connection's own route cannot be changed; schedule it again with the same id");
        }
        long nowMs = System.currentTimeMillis();
        long plannedMs =
                Objects.requireNonNullElse(change.planned(nowMs, limits).fireAtMs(), nowMs);
        if (change.byMs() != null) {
            return notToBeRepeated(
                    producer.send(record(change, change.route(), change.id()), at -> new Stored(change.id(), 0, at)));
        }
        boolean isAbsolute = change.fireAtMs() != null;
        return sendTimed(
                record(change, change.route(), change.id()),
                change.id(),
                nowMs,
                writtenAtMs -> isAbsolute ? plannedMs : writtenAtMs + plannedMs - nowMs);
    }

    /** For a command that would count twice if it were sent again. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback passes every result on.
    private static <T> CompletableFuture<T> notToBeRepeated(CompletableFuture<T> write) {
        CompletableFuture<T> advised = new CompletableFuture<>();
        write.whenComplete((result, failure) -> {
            if (failure instanceof Refusal refusal) {
                String advice = "look at the schedule before you send this again, or it may count twice";
                advised.completeExceptionally(
                        new Refusal(refusal.code(), refusal.getMessage().replace(NonBlockingProducer.ADVICE, advice)));
            } else if (failure != null) {
                advised.completeExceptionally(failure);
            } else {
                advised.complete(result);
            }
        });
        return advised;
    }

    /** @param fireAtMs from the time that a delay counts from */
    private CompletableFuture<Stored> sendTimed(
            ProducerRecord<byte[], byte[]> record, ByteString id, long nowMs, LongUnaryOperator fireAtMs) {
        ProducerRecord<byte[], byte[]> marked = CreateTimeDetector.mark(record, nowMs);
        CreateTimeDetector detector = record.topic().equals(installation.names().schedules()) ? input : internal;
        return producer.send(marked, at -> {
            if (!detector.keptSendersTimestamp(marked, at)) {
                return new Stored(id, fireAtMs.applyAsLong(at.timestamp()), at);
            }
            String warning = "a delay counts from when an engine reads this command, so it may end after fire_at: "
                    + CreateTimeDetector.explain(at.topic());
            return new Stored(id, fireAtMs.applyAsLong(nowMs), at.partition(), at.offset(), warning);
        });
    }

    private ProducerRecord<byte[], byte[]> record(Command command, @Nullable Route route, ByteString id) {
        return route != null && route.isConnection()
                ? record(id, new InternalCommand.ConnectionCommand(command))
                : CommandHeaders.write(command, installation.names().schedules(), partitionOf(id));
    }

    private ProducerRecord<byte[], byte[]> record(ByteString id, InternalCommand internalCommand) {
        return new ProducerRecord<>(
                installation.names().internal(),
                partitionOf(id),
                id.array(),
                InternalCommandCodec.encode(internalCommand));
    }

    private int partitionOf(ByteString id) {
        return TopicNames.home(id, installation.partitions());
    }
}
