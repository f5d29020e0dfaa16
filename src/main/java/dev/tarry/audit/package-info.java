/** The audit log: who cancelled, changed, replayed or exported what, over HTTP or TCP. */
@NullMarked
package dev.tarry.audit;

import org.jspecify.annotations.NullMarked;
