/** The names of an installation's topics. Its sub-packages create, check and write them. */
@NullMarked
package dev.tarry.topics;

import org.jspecify.annotations.NullMarked;
