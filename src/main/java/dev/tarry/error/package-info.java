/** How a request is refused: the codes and messages that users see. */
@NullMarked
package dev.tarry.error;

import org.jspecify.annotations.NullMarked;
