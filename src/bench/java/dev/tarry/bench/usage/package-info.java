/** What a process has used: CPU by kind of thread, heap allocated, and requests to Kafka. */
@NullMarked
package dev.tarry.bench.usage;

import org.jspecify.annotations.NullMarked;
