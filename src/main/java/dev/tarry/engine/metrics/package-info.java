/** The engine's metrics. */
@NullMarked
package dev.tarry.engine.metrics;

import org.jspecify.annotations.NullMarked;
