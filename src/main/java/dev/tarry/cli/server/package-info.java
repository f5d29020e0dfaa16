/** The commands that take settings and use Kafka or the data folder directly: the servers, {@code demo}, {@code check} and {@code export-state}. */
@NullMarked
package dev.tarry.cli.server;

import org.jspecify.annotations.NullMarked;
