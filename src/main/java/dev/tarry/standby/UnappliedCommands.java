package dev.tarry.standby;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.RecordParts;
import dev.tarry.inputs.InputRecordConverter;
import dev.tarry.kafka.KafkaClients;
import dev.tarry.kafka.KafkaErrors;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.store.entry.Entry;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import java.time.Clock;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.LongUnaryOperator;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Writes the commands that a copy's changelog lacks to its internal topic, each once and in their order. It is used once. */
final class UnappliedCommands {
    /** A forwarded command is appended after its original, give or take the brokers' clocks. */
    private static final long CLOCK_MARGIN_MS = TimeUnit.MINUTES.toMillis(1);

    private final Settings settings;
    private final Installation installation;
    private final TopicNames names;
    private final CopiedTopics topics;
    private final StandbyState state;
    private final RecordFinder finder;
    private final RouteTopics routes;
    private final TransactionalWriter writer;
    private final EngineClock clock =
            new EngineClock(Clock.systemUTC(), LongUnaryOperator.identity(), ClockSkewGate.disabled());

    /** By a home partition and a partition of the schedules topic: the last command that went from the second to the first. */
    private final Map<List<Integer>, CommandPosition> forwarded = new HashMap<>();

    private final Map<Integer, Future<RecordMetadata>> lastWrites = new HashMap<>();

    /** The latest. The source never forwards a schedule that has no id. */
    private ByteString generatedId = ByteString.EMPTY;

    /** One partition of the source, and the last of its records that needs no writing. */
    private record Applied(TopicPartition partition, String topicId, long offset, long appendedAtMs) {}

    UnappliedCommands(
            Settings settings,
            Installation installation,
            StandbyState state,
            RecordFinder finder,
            RouteTopics routes,
            TransactionalWriter writer) {
        this.settings = settings;
        this.installation = installation;
        this.state = state;
        this.finder = finder;
        this.routes = routes;
        this.writer = writer;
        names = installation.names();
        topics = new CopiedTopics(settings);
    }

    void send() {
        List<Applied> inputs = new ArrayList<>();
        List<Applied> internal = new ArrayList<>();
        for (TopicPartition changelog : KafkaClients.partitionsOf(names.changelog(), installation.partitions())) {
            Entry.SavedOffsets saved = SavedOffsetsFinder.find(finder, changelog);
            inputs.add(applied(names.schedules(), changelog.partition(), saved.inputTopicId(), saved.input()));
            internal.add(applied(names.internal(), changelog.partition(), saved.internalTopicId(), saved.internal()));
        }
        long earliestInputMs =
                inputs.stream().mapToLong(this::firstUnappliedMs).min().orElseThrow();
        internal.forEach(applied -> sendInternal(applied, earliestInputMs - CLOCK_MARGIN_MS));
        CommandDecoder decoder = new CommandDecoder(settings, null, this::generateId, null);
        inputs.forEach(applied -> forEachUnapplied(applied, staged -> sendInput(staged.original(), decoder)));
        settings.inputs().forEach(this::sendTeamInput);
    }

    /** For each partition of the internal topic, the offset of the last that it sent, or -1. It waits for Kafka. */
    List<Long> lastOffsets() {
        return IntStream.range(0, installation.partitions())
                .mapToObj(lastWrites::get)
                .map(write -> write == null ? -1 : KafkaErrors.await(write).offset())
                .toList();
    }

    private Applied applied(String topic, int number, String topicId, CommandPosition last) {
        TopicPartition partition = new TopicPartition(topic, number);
        return new Applied(
                partition, topicId.isEmpty() ? currentTopicId(partition) : topicId, last.offset(), last.appendedAtMs());
    }

    private String currentTopicId(TopicPartition partition) {
        StandbyState.SourceOffset copied = state.offsets.get(partition);
        return copied == null ? "" : copied.topicId();
    }

    /** By the rule of a task's own saved offsets. A record of a topic that was deleted before those were saved counts as applied. */
    private boolean isApplied(StagedRecord staged, Applied applied) {
        return staged.topicId().equals(applied.topicId())
                ? staged.original().offset() <= applied.offset()
                        && appendTimeOf(staged.original()) <= applied.appendedAtMs()
                : !staged.topicId().equals(currentTopicId(applied.partition()));
    }

    /** The staged records after the last one that the predicate is true of. */
    private Optional<RecordFinder.Range> after(TopicPartition source, Predicate<StagedRecord> isDone) {
        TopicPartition staged = new TopicPartition(topics.targetOf(source.topic()), source.partition());
        if (finder.partitionsOf(staged.topic()) <= staged.partition()) {
            return Optional.empty();
        }
        return finder.ranges(List.of(staged)).stream().findFirst().map(range -> {
            ConsumerRecord<byte[], byte[]> last =
                    finder.last(range, record -> isDone.test(StagedRecord.read(record, source.topic())));
            return last == null ? range : range.from(last.offset() + 1);
        });
    }

    private void forEachUnapplied(Applied applied, java.util.function.Consumer<StagedRecord> visitor) {
        after(applied.partition(), staged -> isApplied(staged, applied))
                .ifPresent(range -> finder.forEach(
                        range,
                        record -> visitor.accept(
                                StagedRecord.read(record, applied.partition().topic()))));
    }

    private long firstUnappliedMs(Applied applied) {
        return after(applied.partition(), staged -> isApplied(staged, applied))
                .map(range -> finder.first(range, any -> true))
                .map(record -> appendTimeOf(
                        StagedRecord.read(record, applied.partition().topic()).original()))
                .orElse(Long.MAX_VALUE);
    }

    /** It also reads applied records from {@code sinceMs} on, to learn which input they were forwarded from. */
    private void sendInternal(Applied applied, long sinceMs) {
        int home = applied.partition().partition();
        after(applied.partition(), staged -> isApplied(staged, applied) && appendTimeOf(staged.original()) < sinceMs)
                .ifPresent(range -> finder.forEach(range, copy -> {
                    StagedRecord staged = StagedRecord.read(copy, names.internal());
                    ConsumerRecord<byte[], byte[]> record = staged.original();
                    noteIfForwarded(home, record.value());
                    byte[] value = isApplied(staged, applied)
                            ? null
                            : InternalCommandCodec.forRewriting(record.value(), clock.appendedAtMs(record));
                    if (value != null) {
                        // A bridge from before 'tarry grow' may have written it to another partition.
                        int target = TopicNames.homeOfInternal(record, installation.partitions());
                        send(new ProducerRecord<>(names.internal(), target, record.key(), value));
                    }
                }));
    }

    private void noteIfForwarded(int home, byte @Nullable [] value) {
        try {
            if (value != null && InternalCommandCodec.decode(value) instanceof InternalCommand.Forwardable command) {
                forwarded.merge(
                        List.of(home, command.position().partition()),
                        command.position(),
                        (before, now) -> now.at(Math.max(before.appendedAtMs(), now.appendedAtMs())));
            }
        } catch (Refusal damaged) {
            // It is passed on as it is, and an engine makes a dead letter of it.
        }
    }

    private void sendInput(ConsumerRecord<byte[], byte[]> record, CommandDecoder decoder) {
        CommandPosition position = new CommandPosition(record.partition(), record.offset(), clock.appendedAtMs(record));
        try {
            InternalCommand.Forwardable command = decoder.decodeInput(
                    record.key(), record.value(), record.headers(), position, position.appendedAtMs());
            if (command instanceof InternalCommand.ForwardedSchedule added) {
                routes.admit(added.schedule().route());
            }
            sendUnlessForwarded(command, record, record.offset());
            InternalCommand.ForwardedCancel quoted = decoder.cancelOfQuotedId(command);
            if (quoted != null) {
                // It shares its position with the first, so only a later position shows that it was forwarded.
                sendUnlessForwarded(quoted, record, record.offset() + 1);
            }
        } catch (Refusal refusal) {
            RecordParts letter = DeadLetterRecords.refused(
                    new RecordParts(record.key(), record.value(), record.headers()),
                    refusal,
                    DeliveryRecords.position(record),
                    null,
                    routes.deadLetterBytes(installation));
            send(new ProducerRecord<>(names.deadLetters(), 0, letter.key(), letter.value(), letter.headers()));
        }
    }

    /** An earlier cluster or input topic may have had higher offsets, so the time must agree too. */
    private void sendUnlessForwarded(
            InternalCommand.Forwardable command, ConsumerRecord<byte[], byte[]> record, long provingOffset) {
        int home = TopicNames.home(command.id(), installation.partitions());
        CommandPosition last = forwarded.get(List.of(home, record.partition()));
        if (command.id().equals(generatedId)
                || last == null
                || last.offset() < provingOffset
                || last.appendedAtMs() < appendTimeOf(record)) {
            send(new ProducerRecord<>(
                    names.internal(), home, command.id().array(), InternalCommandCodec.encode(command)));
        }
    }

    private ByteString generateId() {
        generatedId = ByteString.utf8(UUID.randomUUID().toString());
        return generatedId;
    }

    /** 0 if it has its sender's timestamp, as in a task's saved offsets. */
    private static long appendTimeOf(ConsumerRecord<byte[], byte[]> record) {
        return EngineClock.hasAppendTime(record) ? record.timestamp() : 0;
    }

    private void sendTeamInput(TeamInput input) {
        InputRecordConverter converter = InputRecordConverter.unmeasured(settings, installation, routes, clock);
        for (TopicPartition partition :
                KafkaClients.partitionsOf(input.topic(), finder.partitionsOf(topics.targetOf(input.topic())))) {
            StandbyState.SourceOffset read = state.readerOffsets.getOrDefault(
                    partition, new StandbyState.SourceOffset(currentTopicId(partition), 0));
            forEachUnapplied(
                    new Applied(partition, read.topicId(), read.offset() - 1, Long.MAX_VALUE),
                    staged -> converter
                            .convert(staged.original(), CommandPosition.firstPartitionOf(staged.topicId()))
                            .forEach(this::send));
        }
    }

    private void send(ProducerRecord<byte[], byte[]> record) {
        if (record.topic().equals(names.internal())) {
            lastWrites.put(record.partition(), writer.sendForOffset(record));
        } else {
            writer.send(record);
        }
    }
}
