/** What the store holds, and its bytes in the changelog. Nothing here knows RocksDB. */
@NullMarked
package dev.tarry.store.entry;

import org.jspecify.annotations.NullMarked;
