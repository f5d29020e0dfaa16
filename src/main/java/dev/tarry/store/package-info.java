/** The RocksDB state store: pending schedules by identity and by route and fire time. */
@NullMarked
package dev.tarry.store;

import org.jspecify.annotations.NullMarked;
