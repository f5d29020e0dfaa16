/** The bridge's TCP side: connections, the JSON-lines protocol, and deliveries in flight. */
@NullMarked
package dev.tarry.bridge.tcp;

import org.jspecify.annotations.NullMarked;
