/** Figures and their targets, and the tables, pages and plot that show them. */
@NullMarked
package dev.tarry.bench.results;

import org.jspecify.annotations.NullMarked;
