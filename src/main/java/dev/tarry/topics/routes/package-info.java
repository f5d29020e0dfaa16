/** Which routes may be used, and whether each route's topic can be written now. */
@NullMarked
package dev.tarry.topics.routes;

import org.jspecify.annotations.NullMarked;
