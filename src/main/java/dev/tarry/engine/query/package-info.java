/** What the HTTP API and the gauges read of an engine: its partitions' committed state, outcomes and rates. */
@NullMarked
package dev.tarry.engine.query;

import org.jspecify.annotations.NullMarked;
