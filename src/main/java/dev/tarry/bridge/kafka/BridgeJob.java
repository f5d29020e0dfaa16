package dev.tarry.bridge.kafka;

import dev.tarry.loop.Job;
import java.time.Duration;
import org.apache.kafka.common.KafkaException;

/** The work of one of the bridge's threads. Each step returns within a few seconds. */
interface BridgeJob extends Job {
    /** Any other failure may have left a record polled and not offered. */
    @Override
    default boolean canRetry(Exception failure) {
        return failure instanceof KafkaException;
    }

    /** A step is never cut short, so that what has been acknowledged is committed. */
    @Override
    default Duration stopGrace() {
        return Duration.ofSeconds(8);
    }
}
