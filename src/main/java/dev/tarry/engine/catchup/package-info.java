/** Holds firing back while earlier input is unread, because a cancel may be in it. */
@NullMarked
package dev.tarry.engine.catchup;

import org.jspecify.annotations.NullMarked;
