/**
 * Tarry's place in a Kafka cluster: what its topics are called, creating and checking them, whether a route can be
 * written now, and writing commands that arrive over TCP or HTTP.
 */
@NullMarked
package dev.tarry.topics;

import org.jspecify.annotations.NullMarked;
