package dev.tarry.engine.streams;

/**
 * What one partition did in one round of firing.
 *
 * @param fired how many schedules it delivered or otherwise ended
 * @param servedOnTimeRoute whether it delivered all that was due on a route that is not running late
 * @param moreIsDue whether it has a backlog left
 * @param transactionFull whether it has used up its share of the open transaction
 */
public record FiringRoundResult(int fired, boolean servedOnTimeRoute, boolean moreIsDue, boolean transactionFull) {}
