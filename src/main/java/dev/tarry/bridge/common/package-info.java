/** What the bridge's TCP side and Kafka side share. */
@NullMarked
package dev.tarry.bridge.common;

import org.jspecify.annotations.NullMarked;
