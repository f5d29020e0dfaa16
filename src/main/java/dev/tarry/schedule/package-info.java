/** The domain model: schedules, routes, timing, repetition and refusals. No Kafka and no I/O. */
@NullMarked
package dev.tarry.schedule;

import org.jspecify.annotations.NullMarked;
