/** Compares this machine's clock with the brokers', and notices records that carry a sender's time. */
@NullMarked
package dev.tarry.clock;

import org.jspecify.annotations.NullMarked;
