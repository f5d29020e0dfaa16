/** Kafka's plain clients, with the bounds and timeouts that Tarry needs. */
@NullMarked
package dev.tarry.kafka;

import org.jspecify.annotations.NullMarked;
