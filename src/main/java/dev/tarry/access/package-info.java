/** Authentication and access control: tokens, allowed hosts and TLS. The bridge and the HTTP API share them. */
@NullMarked
package dev.tarry.access;

import org.jspecify.annotations.NullMarked;
