/** The other schedulers that Tarry is compared with. */
@NullMarked
package dev.tarry.bench.peers;

import org.jspecify.annotations.NullMarked;
