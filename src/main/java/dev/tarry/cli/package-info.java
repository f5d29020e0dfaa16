/** The commands of {@code bin/tarry}. Server commands start the engine or the bridge; the others call the HTTP API. */
@NullMarked
package dev.tarry.cli;

import org.jspecify.annotations.NullMarked;
