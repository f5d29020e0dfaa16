package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.clock.ClockSkewGate;
import dev.tarry.clock.EngineClock;
import dev.tarry.config.Settings;
import dev.tarry.engine.catchup.CommandEffect;
import dev.tarry.engine.catchup.CommandScanner;
import dev.tarry.engine.catchup.ScannedCommand;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Route;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.record.TimestampType;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Records from a broker whose clock has jumped, and records with their senders' timestamps. */
class UnreliableTimestampsTest {
    private static final long HOUR_MS = 3_600_000;
    private static final String ID = TopologyDriverFixture.idAt(0, 0);
    private static final Route ROUTE = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aCancelFromAnotherPartitionFindsAScheduleThatWasWrittenWhileTheBrokersClockWasAhead() {
        engine.pipe(schedule(0, TimestampType.LOG_APPEND_TIME, engine.nowMs + HOUR_MS));
        engine.settled = true;
        engine.send(cancelAt(engine.nowMs));
        engine.advance(3 * HOUR_MS);
        assertThat(engine.delivered("r")).isEmpty();
        assertThat(engine.state().pending()).isZero();
    }

    @Test
    void aCancelThatWasWrittenWhileTheBrokersClockWasAheadDoesNotStopALaterSchedule() {
        engine.send(cancelAt(engine.nowMs + HOUR_MS));
        engine.settled = true;
        engine.pipe(schedule(0, TimestampType.LOG_APPEND_TIME, engine.nowMs));
        engine.advance(HOUR_MS);
        assertThat(engine.delivered("r")).containsExactly("payload");
    }

    @Test
    void aCancelStillOvertakesItsScheduleJustAfterTheBrokersClockIsPutRight() {
        engine.pipe(record(0, TimestampType.LOG_APPEND_TIME, engine.nowMs + HOUR_MS, "another id", null));
        engine.settled = true;
        engine.advance(200);
        engine.advance(200);
        engine.settled = false;
        engine.send(cancelAt(engine.nowMs + 1));
        engine.pipe(schedule(1, TimestampType.LOG_APPEND_TIME, engine.nowMs));
        engine.advance(HOUR_MS);
        assertThat(engine.delivered("r")).isEmpty();
    }

    @Test
    void aRecordWithItsSendersTimestampIsNotAppliedAgainWhenItIsReadAgain() {
        ConsumerRecord<byte[], byte[]> record = schedule(0, TimestampType.CREATE_TIME, 1);
        engine.pipe(record);
        engine.advance(HOUR_MS);
        engine.pipe(record);
        engine.advance(HOUR_MS);
        assertThat(engine.metrics.counter("tarry.schedules.accepted").count()).isOne();
    }

    @Test
    void theLookAheadTakesNeitherADueTimeNorAnOrderFromASendersTimestamp() {
        long beforeMs = System.currentTimeMillis();
        List<ScannedCommand> found = new ArrayList<>();
        new CommandScanner(
                        2,
                        Settings.of(Map.of()),
                        new EngineClock(Clock.systemUTC(), ms -> ms, ClockSkewGate.disabled()))
                .scanInput(schedule(0, TimestampType.CREATE_TIME, 1), found);
        assertThat(found).singleElement().satisfies(command -> {
            assertThat(command.dueAtMs()).isBetween(beforeMs + HOUR_MS, System.currentTimeMillis() + HOUR_MS);
            assertThat(command.effect()).isEqualTo(CommandEffect.UNKNOWN);
            assertThat(command.appendedAtMs()).isGreaterThan(System.currentTimeMillis());
        });
    }

    private static InternalCommand cancelAt(long appendedAtMs) {
        return new InternalCommand.ForwardedCancel(
                new CommandPosition(1, 0, appendedAtMs), new Command.Cancel(ROUTE, ByteString.utf8(ID)));
    }

    private static ConsumerRecord<byte[], byte[]> schedule(long offset, TimestampType type, long timestamp) {
        return record(offset, type, timestamp, ID, "payload", "tarry-route", "r", "tarry-delay", "1h");
    }

    private static ConsumerRecord<byte[], byte[]> record(
            long offset, TimestampType type, long timestamp, String id, @Nullable String value, String... headers) {
        ProducerRecord<byte[], byte[]> sent = TestKafka.record(NAMES.schedules(), 0, id, value, headers);
        return new ConsumerRecord<>(
                sent.topic(),
                0,
                offset,
                timestamp,
                type,
                0,
                0,
                sent.key(),
                sent.value(),
                sent.headers(),
                Optional.empty());
    }
}
