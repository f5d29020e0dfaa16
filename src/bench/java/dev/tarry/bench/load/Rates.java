package dev.tarry.bench.load;

import dev.tarry.bench.results.Sample;
import java.util.List;

/** How fast an engine accepted batches of schedules, and fired them. */
public record Rates(List<Measurement> accepts, List<Measurement> fires) {
    public Sample accepted() {
        return Sample.of("/s", accepts, Measurement::rate);
    }

    public Sample fired() {
        return Sample.of("/s", fires, Measurement::rate);
    }
}
