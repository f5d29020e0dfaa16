/** Judges an engine by whether its work moves, whatever the cause, and decides when to restart. */
@NullMarked
package dev.tarry.engine.progress;

import org.jspecify.annotations.NullMarked;
