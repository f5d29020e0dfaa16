package dev.tarry.bench;

/** A measurement that cannot be made or believed. The message says why. */
final class BenchmarkFailure extends RuntimeException {
    private static final long serialVersionUID = 1;

    BenchmarkFailure(String message) {
        super(message);
    }

    BenchmarkFailure(String message, Throwable cause) {
        super(message + ": " + cause, cause);
    }
}
