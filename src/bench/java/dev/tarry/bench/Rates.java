package dev.tarry.bench;

import java.util.List;

/** How fast an engine accepted batches of schedules, and fired them. */
record Rates(List<Measurement> accepts, List<Measurement> fires) {
    Sample accepted() {
        return Sample.of("/s", accepts, Measurement::rate);
    }

    Sample fired() {
        return Sample.of("/s", fires, Measurement::rate);
    }
}
