package dev.tarry.clock;

import java.time.Clock;
import java.util.function.LongUnaryOperator;

/**
 * The clock that decides what is due.
 *
 * @param appendTimeToClock what that clock read when a broker appended a record, which is what a delay counts from
 * @param check says when the clock may not be used for firing
 */
public record EngineClock(Clock clock, LongUnaryOperator appendTimeToClock, ClockCheck check) {
    /** One that is never compared with the brokers' clocks. */
    public EngineClock(Clock clock, LongUnaryOperator appendTimeToClock) {
        this(clock, appendTimeToClock, ClockCheck.disabled());
    }
}
