package dev.tarry.engine.processor;

import java.time.Clock;
import java.util.function.LongUnaryOperator;

/**
 * The clock that decides what is due.
 *
 * @param appendTimeToClock what that clock read when a broker appended a record, which is what a delay counts from
 */
public record EngineClock(Clock clock, LongUnaryOperator appendTimeToClock) {}
