/** Queries that every engine answers for its own partitions, and how their answers are merged. */
@NullMarked
package dev.tarry.http.cluster;

import org.jspecify.annotations.NullMarked;
