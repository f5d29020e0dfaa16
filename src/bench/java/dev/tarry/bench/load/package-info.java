/** Sends schedules, receives and checks their deliveries, and times both. */
@NullMarked
package dev.tarry.bench.load;

import org.jspecify.annotations.NullMarked;
