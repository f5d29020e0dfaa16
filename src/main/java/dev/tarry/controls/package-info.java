/** Routes' pauses, rates and history settings: how they are stored in Kafka, and how engines share a rate. */
@NullMarked
package dev.tarry.controls;

import org.jspecify.annotations.NullMarked;
