/** Writes the commands that arrive over TCP or HTTP to Kafka. */
@NullMarked
package dev.tarry.topics.writer;

import org.jspecify.annotations.NullMarked;
