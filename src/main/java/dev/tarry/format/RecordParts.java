package dev.tarry.format;

import org.apache.kafka.common.header.Headers;
import org.jspecify.annotations.Nullable;

/** A Kafka record's key, value and headers, ready to be sent. */
public record RecordParts(byte @Nullable [] key, byte @Nullable [] value, Headers headers) {}
