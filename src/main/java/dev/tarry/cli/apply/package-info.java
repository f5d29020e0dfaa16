/** {@code tarry apply}: reads a file of routes and repeating jobs, compares it with the installation, and makes the changes. */
@NullMarked
package dev.tarry.cli.apply;

import org.jspecify.annotations.NullMarked;
