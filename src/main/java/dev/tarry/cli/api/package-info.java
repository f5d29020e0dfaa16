/** The command line's client of the HTTP API. */
@NullMarked
package dev.tarry.cli.api;

import org.jspecify.annotations.NullMarked;
