/** The bridge's Kafka side: reads route topics, tracks acknowledgements, and publishes retries. */
@NullMarked
package dev.tarry.bridge.kafka;

import org.jspecify.annotations.NullMarked;
