/** The consumer, producer and timing that the engine gives Kafka Streams in place of its own. */
@NullMarked
package dev.tarry.engine.streams;

import org.jspecify.annotations.NullMarked;
