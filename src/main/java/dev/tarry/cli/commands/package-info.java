/** The commands that act on schedules, routes and dead letters through the HTTP API. */
@NullMarked
package dev.tarry.cli.commands;

import org.jspecify.annotations.NullMarked;
