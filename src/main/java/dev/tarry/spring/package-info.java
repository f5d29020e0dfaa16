/**
 * Spring Boot auto-configuration: {@link dev.tarry.spring.TarryTemplate} to schedule and cancel, and
 * {@link dev.tarry.spring.TarryRetry} to retry a failed record later. It does nothing without Spring Kafka.
 */
@NullMarked
package dev.tarry.spring;

import org.jspecify.annotations.NullMarked;
