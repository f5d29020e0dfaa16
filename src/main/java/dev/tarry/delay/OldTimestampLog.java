package dev.tarry.delay;

import dev.tarry.config.DelayPair;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.text.Times;
import java.time.Duration;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Warns of a pair's records that get no delay because of their timestamps, at most once a minute. For one thread. */
final class OldTimestampLog {
    private static final Logger LOG = LoggerFactory.getLogger(OldTimestampLog.class);
    private static final long INTERVAL_NANOS = Duration.ofMinutes(1).toNanos();

    private final DelayPair pair;
    private long nextAtNanos = System.nanoTime();

    OldTimestampLog(DelayPair pair) {
        this.pair = pair;
    }

    void warn(ConsumerRecord<byte[], byte[]> record) {
        if (System.nanoTime() - nextAtNanos < 0) {
            return;
        }
        nextAtNanos = System.nanoTime() + INTERVAL_NANOS;
        LOG.warn(
                "The record {} goes to {} with no delay of its own: its timestamp {} is {}, {}. Have its producer"
                        + " send the current time in milliseconds, or set message.timestamp.type=LogAppendTime on {}."
                        + " tarry_delay_old_timestamps_total counts them all.",
                DeliveryRecords.position(record),
                pair.target(),
                record.timestamp(),
                Times.format(record.timestamp()),
                Times.looksLikeSeconds(record.timestamp())
                        ? "and looks like seconds"
                        : "so it was due before it was written",
                pair.source());
    }
}
