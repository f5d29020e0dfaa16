/**
 * Delay topics: each record of a source topic is copied to a target topic once a fixed delay has passed. Records wait in
 * the source's log. Each pair has a consumer group and a thread of its own, and does not use the Streams topology.
 */
@NullMarked
package dev.tarry.delay;

import org.jspecify.annotations.NullMarked;
