/** The endpoints that show routes and their deliveries, and that pause or limit them. */
@NullMarked
package dev.tarry.http.routes;

import org.jspecify.annotations.NullMarked;
