package dev.tarry.kafka;

import org.apache.kafka.common.errors.RetriableException;

/** A {@link BoundedConsumer} has to be replaced, because its timers stand still. */
public final class ClockSteppedBackException extends RetriableException {
    private static final long serialVersionUID = 1;

    ClockSteppedBackException() {
        super("the system clock has stepped back, so this consumer is being replaced");
    }
}
