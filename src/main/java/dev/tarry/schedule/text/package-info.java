/** Reads and writes times, durations and zones as people and programs spell them. */
@NullMarked
package dev.tarry.schedule.text;

import org.jspecify.annotations.NullMarked;
