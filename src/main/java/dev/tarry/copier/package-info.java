/**
 * Copies records between topics exactly once, outside the Streams topology. Team inputs, the adapters and the delay topics
 * are built on it, and decide only what to write and when. The design is in topology-docs/README.md.
 */
@NullMarked
package dev.tarry.copier;

import org.jspecify.annotations.NullMarked;
