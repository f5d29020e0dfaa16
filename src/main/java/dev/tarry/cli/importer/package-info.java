/** {@code tarry import}: reads CSV and JSON files, and sends their rows as fast as the engines apply them. */
@NullMarked
package dev.tarry.cli.importer;

import org.jspecify.annotations.NullMarked;
