/** Hands each route's deliveries to its TCP clients and its webhook. */
@NullMarked
package dev.tarry.bridge.dispatch;

import org.jspecify.annotations.NullMarked;
