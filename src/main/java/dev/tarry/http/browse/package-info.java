/** Reads a topic at any position, forwards or backwards, for pages of the API. */
@NullMarked
package dev.tarry.http.browse;

import org.jspecify.annotations.NullMarked;
