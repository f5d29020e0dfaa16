package dev.tarry.engine.progress;

import org.jspecify.annotations.Nullable;

/**
 * Work that waits and does not move.
 *
 * @param symptom what does not happen
 * @param outsideCause why, if that is known and no restart would mend it
 */
public record Stall(String symptom, @Nullable String outsideCause) {
    public String describe() {
        return outsideCause == null ? symptom : symptom + "; " + outsideCause;
    }
}
