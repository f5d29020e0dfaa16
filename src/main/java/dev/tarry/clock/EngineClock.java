package dev.tarry.clock;

import dev.tarry.schedule.CommandPosition;
import java.time.Clock;
import java.util.function.LongUnaryOperator;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.record.TimestampType;

/**
 * The clock that decides what is due.
 *
 * @param appendTimeToClock what that clock read when a broker appended a record
 * @param check says when the clock may not be used for firing
 */
public record EngineClock(Clock clock, LongUnaryOperator appendTimeToClock, ClockSkewGate check) {

    /** False if its topic was set to {@code CreateTime}. Its timestamp is then its sender's, and must not be used. */
    public static boolean hasAppendTime(ConsumerRecord<?, ?> record) {
        return record.timestampType() == TimestampType.LOG_APPEND_TIME;
    }

    /** A record that has its sender's timestamp counts as appended when it is read, which is never too early. */
    public long appendedAtMs(ConsumerRecord<?, ?> record) {
        return hasAppendTime(record) ? record.timestamp() : check.latestNowMs();
    }

    /** What a command's delay counts from. */
    public long writtenAtMs(CommandPosition position) {
        return appendTimeToClock.applyAsLong(position.appendedAtMs());
    }
}
