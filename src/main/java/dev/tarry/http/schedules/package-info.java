/** The endpoints that schedule, change, cancel, fire, list and show schedules. */
@NullMarked
package dev.tarry.http.schedules;

import org.jspecify.annotations.NullMarked;
