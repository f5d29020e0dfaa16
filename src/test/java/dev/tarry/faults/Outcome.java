package dev.tarry.faults;

/**
 * What one fault did.
 *
 * @param hit whether it met what it was aimed at, such as a request to hold or an open transaction
 */
record Outcome(boolean hit, String description) {}
