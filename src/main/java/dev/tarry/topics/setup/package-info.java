/** Creates the topics, and checks that the cluster can keep the guarantees. */
@NullMarked
package dev.tarry.topics.setup;

import org.jspecify.annotations.NullMarked;
