/** A standby copy on a second cluster: following, and promoting. topology-docs/second-cluster.md has the design. */
@NullMarked
package dev.tarry.standby;

import org.jspecify.annotations.NullMarked;
