/** Shortens a failover: notices that another engine has gone, and ends its transaction and its membership. */
@NullMarked
package dev.tarry.engine.failover;

import org.jspecify.annotations.NullMarked;
