package dev.tarry.bench;

import java.util.concurrent.Phaser;
import java.util.concurrent.atomic.DoubleAccumulator;

/** Keeps the builds that run together in step. Each has a thread, and all must make the same calls in the same order. */
public final class StepBarrier {
    private final DoubleAccumulator proposals = new DoubleAccumulator(Math::max, Double.NEGATIVE_INFINITY);
    private final Phaser phaser;
    private volatile double agreed;

    StepBarrier(int builds) {
        phaser = new Phaser(builds) {
            @Override
            protected boolean onAdvance(int phase, int parties) {
                agreed = proposals.getThenReset();
                return false;
            }
        };
    }

    /** Waits for the other builds, so that the next step starts at the same moment for all. */
    public void await() {
        greatest(0);
    }

    /** Waits likewise, and returns the greatest of all the builds' values. */
    public double greatest(double own) {
        proposals.accumulate(own);
        if (phaser.arriveAndAwaitAdvance() < 0) {
            throw new BenchmarkFailure("another build has failed");
        }
        return agreed;
    }

    /** Waits likewise, and returns whether this holds for every build. */
    public boolean all(boolean own) {
        return greatest(own ? 0 : 1) == 0;
    }

    /** Makes the other builds' waits fail, now and later. */
    void abort() {
        phaser.forceTermination();
    }
}
