package dev.tarry.inputs;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.Settings;
import dev.tarry.config.TeamInput;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetterRecords;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommand.Forwardable;
import dev.tarry.format.InternalCommand.ForwardedCancel;
import dev.tarry.format.InternalCommand.ForwardedSchedule;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.RecordParts;
import dev.tarry.loop.LogRateLimiter;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.routes.RouteTopics;
import dev.tarry.topics.setup.Installation;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Turns a team input's record into forwarded commands, or into a dead letter. A command's position and its input's routes
 * come from Kafka and the settings, so no sender can set them. For one thread.
 */
public final class InputRecordConverter {
    private static final Logger LOG = LoggerFactory.getLogger(InputRecordConverter.class);
    private static final long SHORT_DELAY_MS = 100;

    private final Installation installation;
    private final String internalTopic;
    private final RouteTopics routes;
    private final EngineClock clock;
    private final TeamInputMetrics metrics;
    private final Map<String, Reader> readersByTopic = new HashMap<>();
    private final List<String> warnings = new ArrayList<>();
    private final LogRateLimiter warningLog = new LogRateLimiter();

    private final ByteBuffer currentRecord = ByteBuffer.allocate(Integer.BYTES + 2 * Long.BYTES);
    private boolean hadShortDelay;

    private record Reader(TeamInput input, CommandDecoder decoder) {}

    InputRecordConverter(
            Settings settings,
            Installation installation,
            RouteTopics routes,
            EngineClock clock,
            TeamInputMetrics metrics) {
        this.installation = installation;
        this.routes = routes;
        this.clock = clock;
        this.metrics = metrics;
        internalTopic = installation.names().internal();
        for (TeamInput input : settings.inputs()) {
            CommandDecoder decoder = new CommandDecoder(settings, input, this::idOfCurrentRecord, warnings::add);
            readersByTopic.put(input.topic(), new Reader(input, decoder));
        }
    }

    /** For a command that has no metrics, and ends when it has read the records. */
    public static InputRecordConverter unmeasured(
            Settings settings, Installation installation, RouteTopics routes, EngineClock clock) {
        MeterRegistry registry = new SimpleMeterRegistry();
        Counter unused = registry.counter("unused");
        return new InputRecordConverter(
                settings,
                installation,
                routes,
                clock,
                new TeamInputMetrics(
                        settings.inputs(), registry, unused, unused, code -> unused, new SenderTimestamps(unused)));
    }

    /** @param firstPartition see {@link CommandPosition#firstPartitionOf} */
    public List<ProducerRecord<byte[], byte[]>> convert(ConsumerRecord<byte[], byte[]> record, int firstPartition) {
        Reader reader = Objects.requireNonNull(readersByTopic.get(record.topic()));
        TeamInput input = reader.input();
        if (input.ignoresTombstones() && CommandHeaders.isTombstone(record.value(), record.headers())) {
            metrics.read(record, TeamInputMetrics.Outcome.IGNORED);
            return List.of();
        }
        CommandPosition position =
                new CommandPosition(firstPartition + record.partition(), record.offset(), clock.appendedAtMs(record));
        currentRecord
                .clear()
                .putInt(position.partition())
                .putLong(record.offset())
                .putLong(record.timestamp());
        warnings.clear();
        try {
            Forwardable command = reader.decoder()
                    .decodeInput(record.key(), record.value(), record.headers(), position, clock.writtenAtMs(position));
            if (command instanceof ForwardedSchedule added) {
                routes.admit(added.schedule().route());
                hadShortDelay |= added.schedule().dueAtMs() - clock.writtenAtMs(position) < SHORT_DELAY_MS;
            }
            reportWarnings(record);
            metrics.read(record, TeamInputMetrics.Outcome.ACCEPTED);
            ForwardedCancel quoted = reader.decoder().cancelOfQuotedId(command);
            return quoted == null
                    ? List.of(toInternal(command, false, record, input))
                    : List.of(toInternal(command, false, record, input), toInternal(quoted, true, record, input));
        } catch (Refusal refusal) {
            metrics.refused(record, refusal.code());
            RecordParts letter = DeadLetterRecords.refused(
                    new RecordParts(record.key(), record.value(), record.headers()),
                    refusal,
                    DeliveryRecords.position(record),
                    input.label(),
                    routes.deadLetterBytes(installation));
            return List.of(new ProducerRecord<>(
                    installation.names().deadLetters(), 0, letter.key(), letter.value(), letter.headers()));
        }
    }

    /** Whether a schedule since the last call was due so soon that the wait for a commit would make it late. */
    boolean takeHadShortDelay() {
        boolean had = hadShortDelay;
        hadShortDelay = false;
        return had;
    }

    /** The same each time that the record is read, so that it goes to the task which knows whether it has been applied. */
    private ByteString idOfCurrentRecord() {
        return ByteString.utf8(UUID.nameUUIDFromBytes(currentRecord.array()).toString());
    }

    private ProducerRecord<byte[], byte[]> toInternal(
            Forwardable command, boolean isForQuotedId, ConsumerRecord<?, ?> record, TeamInput input) {
        InternalCommand read = new InternalCommand.FromTeamInput(
                input.label(),
                input.topic(),
                record.partition(),
                EngineClock.hasAppendTime(record),
                isForQuotedId,
                command);
        return new ProducerRecord<>(
                internalTopic,
                TopicNames.home(command.id(), installation.partitions()),
                command.id().array(),
                InternalCommandCodec.encode(read));
    }

    private void reportWarnings(ConsumerRecord<byte[], byte[]> record) {
        if (!warnings.isEmpty()) {
            metrics.warned(warnings.size());
            if (warningLog.allows()) {
                LOG.warn(
                        "Accepted the record {} with a warning: {}. tarry_input_warnings_total counts them all.",
                        DeliveryRecords.position(record),
                        warnings.get(0));
            }
        }
    }
}
