package dev.tarry.topics.setup;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.config.Settings;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.record.TimestampType;

/**
 * A ping with an old timestamp, which shows whether brokers that report {@code LogAppendTime} really stamp records. Only a
 * write can tell, so a starting engine writes one to the internal topic. {@code check} writes nothing, and reads that ping.
 */
public final class LogAppendTimeCheck {
    private static final int RECENT_OFFSETS = 16;

    private LogAppendTimeCheck() {}

    /** Its key repeats the timestamp, so that a reader can tell whether the broker replaced it. */
    public static ProducerRecord<byte[], byte[]> ping(String topic, int partition, long sentMs) {
        return new ProducerRecord<>(
                topic, partition, sentMs, key(sentMs), InternalCommandCodec.encode(new InternalCommand.Ping()));
    }

    /** For a topic that reports {@code LogAppendTime}, and kept a ping's timestamp. */
    public static StartupException notInEffect(String topic) {
        return BrokerFeatures.lacking("LogAppendTime (" + topic + " has that setting, but the record"
                + " that an engine wrote at its last start kept its sender's timestamp)");
    }

    /**
     * For an internal topic that exists and reports {@code LogAppendTime}. Returns whether a recent record shows that it
     * is in effect.
     *
     * @throws StartupException if the newest record is the ping of a start that was refused
     */
    static boolean isAppendTimeSeen(Settings settings, TopicNames names) {
        try (RecordFinder finder = new RecordFinder(settings, "append-time")) {
            for (RecordFinder.Range all : finder.ranges(List.of(new TopicPartition(names.internal(), 0)))) {
                long recent = Math.max(all.start(), all.end() - RECENT_OFFSETS);
                ConsumerRecord<byte[], byte[]> newest =
                        finder.last(new RecordFinder.Range(all.partition(), recent, all.end()), record -> true);
                if (newest != null && newest.timestampType() == TimestampType.LOG_APPEND_TIME) {
                    return true;
                } else if (newest != null && Arrays.equals(newest.key(), key(newest.timestamp()))) {
                    throw notInEffect(names.internal());
                }
            }
            return false;
        }
    }

    private static byte[] key(long sentMs) {
        return Long.toString(sentMs).getBytes(US_ASCII);
    }
}
