/**
 * The TCP bridge: JSON lines in, commands to Kafka; deliveries from Kafka, JSON lines out.
 *
 * <p>It keeps nothing on disk. A delivery is safe because its offset is committed only once a client has acknowledged
 * it, or Kafka holds its retry or its dead letter.
 *
 * <p>One event loop runs everything in {@code bridge.tcp}, which therefore takes no locks. In {@code bridge.kafka}, {@code
 * RouteConsumer} and {@code ConnectionRouteConsumer} each poll on a thread of their own, and {@code BridgeGroupMonitor}
 * makes the blocking admin calls on a third. The threads share only {@code PrefetchBuffer}, {@code AssignedPartition},
 * {@code RetryPublisher}, {@code GroupView} and {@code ByteBudget}.
 */
@NullMarked
package dev.tarry.bridge;

import org.jspecify.annotations.NullMarked;
