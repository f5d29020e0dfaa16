/** The domain model: schedules, routes, timing and repetition. No Kafka and no I/O. */
@NullMarked
package dev.tarry.schedule;

import org.jspecify.annotations.NullMarked;
