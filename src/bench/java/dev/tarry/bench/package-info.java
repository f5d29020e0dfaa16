/** The benchmark that {@code bin/benchmark} runs. Its method is in src/bench/README.md. */
@NullMarked
package dev.tarry.bench;

import org.jspecify.annotations.NullMarked;
