package dev.tarry.engine.catchup;

import dev.tarry.config.TeamInput;
import org.jspecify.annotations.Nullable;

/**
 * How one team input is doing.
 *
 * @param lagMs the age of the newest moment whose records all engines have applied
 * @param problem why it is not read, with the remedy, or null
 */
public record TeamInputStatus(
        TeamInput input, long lagMs, @Nullable String problem) {}
