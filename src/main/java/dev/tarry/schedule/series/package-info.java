/** The times at which a repetition occurs, across months and clock changes. */
@NullMarked
package dev.tarry.schedule.series;

import org.jspecify.annotations.NullMarked;
