/** The endpoints that list, count and replay dead letters. */
@NullMarked
package dev.tarry.http.deadletters;

import org.jspecify.annotations.NullMarked;
