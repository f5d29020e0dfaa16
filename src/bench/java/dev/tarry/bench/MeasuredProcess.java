package dev.tarry.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A process that the benchmark started, with its CPU and memory use. */
record MeasuredProcess(String name, Process process, Path log) implements AutoCloseable {
    private static final Duration START = Duration.ofSeconds(120);
    private static final int STOP_SECONDS = 30;

    MeasuredProcess awaitOutput(String text) throws Exception {
        Waiting.until(name + " to start (see " + log + ")", 50, START, () -> {
            requireAlive();
            return output().contains(text);
        });
        return this;
    }

    void awaitPort(int port) throws Exception {
        Waiting.until(name + " to listen (see " + log + ")", 50, START, () -> {
            requireAlive();
            try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
                return socket.isConnected();
            } catch (IOException e) {
                return false;
            }
        });
    }

    /** Waits for a command to succeed, and returns what it printed. */
    String awaitSuccess() throws Exception {
        if (!process.waitFor(START.toSeconds(), TimeUnit.SECONDS) || process.exitValue() != 0) {
            kill();
            throw new BenchmarkFailure(name + " failed; see " + log);
        }
        return output();
    }

    /** Waits for a command to end, with any status, and returns what it printed. */
    String awaitOutputAtExit(int limitSeconds) throws Exception {
        if (!process.waitFor(limitSeconds, TimeUnit.SECONDS)) {
            kill();
            throw new BenchmarkFailure(name + " did not end in " + limitSeconds + " s; see " + log);
        }
        return output();
    }

    void requireAlive() {
        if (!process.isAlive()) {
            throw new BenchmarkFailure(name + " ended with status " + process.exitValue() + "; see " + log);
        }
    }

    double cpuSeconds() {
        requireAlive();
        return process.info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
    }

    /** The most memory that it has ever had resident; NaN where there is no /proc to say. */
    double peakResidentBytes() throws IOException {
        Path status = Path.of("/proc", Long.toString(process.pid()), "status");
        Matcher peak =
                Pattern.compile("VmHWM:\\s*(\\d+) kB").matcher(Files.exists(status) ? Files.readString(status) : "");
        return peak.find() ? 1024.0 * Long.parseLong(peak.group(1)) : Double.NaN;
    }

    void kill() {
        List<ProcessHandle> descendants =
                process.isAlive() ? process.descendants().toList() : List.of();
        process.destroyForcibly().onExit().join();
        descendants.forEach(ProcessHandle::destroyForcibly);
    }

    /** Sends SIGTERM before SIGKILL, so that a flight recording is written. */
    @Override
    public void close() {
        process.toHandle().destroy();
        process.onExit()
                .completeOnTimeout(process, STOP_SECONDS, TimeUnit.SECONDS)
                .join();
        kill();
    }

    private String output() throws IOException {
        return new String(Files.readAllBytes(log), UTF_8);
    }
}
