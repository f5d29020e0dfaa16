package dev.tarry.bench;

/** A measurement that cannot be made or believed. The message says why. */
public final class BenchmarkFailure extends RuntimeException {
    private static final long serialVersionUID = 1;

    public BenchmarkFailure(String message) {
        super(message);
    }

    public BenchmarkFailure(String message, Throwable cause) {
        super(message + ": " + cause, cause);
    }
}
