/** A local index of the events topic, for looking up one schedule's history. */
@NullMarked
package dev.tarry.history;

import org.jspecify.annotations.NullMarked;
