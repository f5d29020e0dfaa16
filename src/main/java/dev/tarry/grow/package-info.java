/** Adds partitions to an installation. topology-docs/second-cluster.md has the design. */
@NullMarked
package dev.tarry.grow;

import org.jspecify.annotations.NullMarked;
