/** The recurrence rules of RFC 5545. */
@NullMarked
package dev.tarry.schedule.rrule;

import org.jspecify.annotations.NullMarked;
