package dev.tarry.bench.usage;

import java.util.Arrays;
import java.util.List;

/** Threads by their job. Linux keeps only the first 15 characters of a thread's name. */
public enum ThreadKind {
    STREAM("stream threads"),
    PRODUCER("the producers' network threads", "kafka-producer-"),
    OTHER_KAFKA_CLIENTS("heartbeats and admin clients", "kafka-"),
    TARRY("Tarry's background threads", "tarry-"),
    ROCKSDB("RocksDB's flushes and compactions", "rocksdb:"),
    COMPILER("the JIT compilers", "C1 Compiler", "C2 Compiler"),
    COLLECTOR("the garbage collector", "GC Thread", "VM Thread", "G1 "),
    OTHER("other threads");

    private static final int KEPT_CHARACTERS = 15;

    private final String label;
    private final List<String> prefixes;

    ThreadKind(String label, String... prefixes) {
        this.label = label;
        this.prefixes = List.of(prefixes);
    }

    /** @param applicationId what the names of Kafka Streams' threads start with */
    public static ThreadKind of(String threadName, String applicationId) {
        if (threadName.startsWith(applicationId.substring(0, Math.min(KEPT_CHARACTERS, applicationId.length())))) {
            return STREAM;
        }
        return Arrays.stream(values())
                .filter(kind -> kind.prefixes.stream().anyMatch(threadName::startsWith))
                .findFirst()
                .orElse(OTHER);
    }

    @Override
    public String toString() {
        return label;
    }
}
