/** What is measured. {@link Scenario} lists them, by the names that the command line takes. */
@NullMarked
package dev.tarry.bench.scenarios;

import org.jspecify.annotations.NullMarked;
