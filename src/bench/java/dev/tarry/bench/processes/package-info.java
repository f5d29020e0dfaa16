/** The brokers, the engines and the baseline copy, each a process that the benchmark starts. */
@NullMarked
package dev.tarry.bench.processes;

import org.jspecify.annotations.NullMarked;
