/** The one way to run a background thread: how it waits, retries and stops, and how its failure is seen. */
@NullMarked
package dev.tarry.loop;

import org.jspecify.annotations.NullMarked;
