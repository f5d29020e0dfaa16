package dev.tarry.engine.processor;

import dev.tarry.format.Deliveries;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs the warnings about accepted records, at most one every ten seconds for the whole engine. */
final class InputWarnings {
    private static final Logger LOG = LoggerFactory.getLogger(InputWarnings.class);
    private static final long INTERVAL_NANOS = TimeUnit.SECONDS.toNanos(10);

    private volatile long nextAtNanos = System.nanoTime();

    void log(ConsumerRecord<byte[], byte[]> record, String warning) {
        if (System.nanoTime() - nextAtNanos >= 0) {
            nextAtNanos = System.nanoTime() + INTERVAL_NANOS;
            LOG.warn(
                    "Accepted the record {} with a warning: {}. tarry_input_warnings_total counts them all.",
                    Deliveries.position(record),
                    warning);
        }
    }
}
