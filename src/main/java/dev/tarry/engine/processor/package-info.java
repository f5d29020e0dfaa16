/** The Streams processor: applies commands to one partition's store, and delivers what is due. */
@NullMarked
package dev.tarry.engine.processor;

import org.jspecify.annotations.NullMarked;
