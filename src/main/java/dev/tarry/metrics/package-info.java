/** What the engine's and the bridge's metrics by route share. */
@NullMarked
package dev.tarry.metrics;

import org.jspecify.annotations.NullMarked;
