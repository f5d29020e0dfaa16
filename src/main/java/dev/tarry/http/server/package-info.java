/** The HTTP server on Netty: connections, routing, authorization, and the limits on memory and threads. */
@NullMarked
package dev.tarry.http.server;

import org.jspecify.annotations.NullMarked;
