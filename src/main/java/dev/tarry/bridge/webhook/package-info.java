/** POSTs a route's deliveries to a URL. */
@NullMarked
package dev.tarry.bridge.webhook;

import org.jspecify.annotations.NullMarked;
