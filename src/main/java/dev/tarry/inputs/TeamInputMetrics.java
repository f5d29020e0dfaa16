package dev.tarry.inputs;

import dev.tarry.clock.EngineClock;
import dev.tarry.clock.SenderTimestamps;
import dev.tarry.config.TeamInput;
import dev.tarry.error.ErrorCode;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** Counts what the reader of the team inputs does. A record counts once its transaction is committed. For one thread. */
public final class TeamInputMetrics {
    enum Outcome {
        ACCEPTED,
        REFUSED,
        IGNORED
    }

    final Counter failures;
    final Counter lostRecords;

    private final Counter warnings;
    private final Function<ErrorCode, Counter> deadLetters;
    private final SenderTimestamps senderTimestamps;
    private final Map<String, Map<Outcome, Counter>> recordsByTopic = new HashMap<>();
    private final IdentityHashMap<Counter, long[]> uncommitted = new IdentityHashMap<>();

    /** The arguments after {@code registry} are those that the engine has for the schedules topic. */
    public TeamInputMetrics(
            List<TeamInput> inputs,
            MeterRegistry registry,
            Counter lostRecords,
            Counter warnings,
            Function<ErrorCode, Counter> deadLetters,
            SenderTimestamps senderTimestamps) {
        this.lostRecords = lostRecords;
        this.warnings = warnings;
        this.deadLetters = deadLetters;
        this.senderTimestamps = senderTimestamps;
        failures = Counter.builder("tarry.team.input.failures")
                .description("Times that reading the team inputs failed, and started again from the committed offsets")
                .register(registry);
        for (TeamInput input : inputs) {
            Map<Outcome, Counter> records = new EnumMap<>(Outcome.class);
            for (Outcome outcome : Outcome.values()) {
                records.put(
                        outcome,
                        Counter.builder("tarry.team.input.records")
                                .description("Records read from a team input")
                                .tags(
                                        "input",
                                        input.label(),
                                        "outcome",
                                        outcome.name().toLowerCase(Locale.ROOT))
                                .register(registry));
            }
            recordsByTopic.put(input.topic(), records);
        }
    }

    void read(ConsumerRecord<?, ?> record, Outcome outcome) {
        add(
                Objects.requireNonNull(Objects.requireNonNull(recordsByTopic.get(record.topic()))
                        .get(outcome)),
                1);
        if (EngineClock.hasAppendTime(record)) {
            senderTimestamps.sawAppendTime(record.topic());
        } else {
            senderTimestamps.sawCreateTime(record.topic(), 1);
        }
    }

    void refused(ConsumerRecord<?, ?> record, ErrorCode code) {
        read(record, Outcome.REFUSED);
        add(deadLetters.apply(code), 1);
    }

    void warned(int count) {
        add(warnings, count);
    }

    void committed() {
        uncommitted.forEach((counter, count) -> counter.increment((double) count[0]));
        uncommitted.clear();
    }

    void forgetUncommitted() {
        uncommitted.clear();
    }

    private void add(Counter counter, int count) {
        uncommitted.computeIfAbsent(counter, unused -> new long[1])[0] += count;
    }
}
