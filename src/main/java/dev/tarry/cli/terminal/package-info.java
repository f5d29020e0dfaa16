/** What every command shares: standard streams, tables, escaping, errors and exit statuses. */
@NullMarked
package dev.tarry.cli.terminal;

import org.jspecify.annotations.NullMarked;
