package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.HiddenBacklog;
import dev.tarry.bench.load.KafkaSession;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.load.Measurement;
import dev.tarry.bench.load.Receiver;
import dev.tarry.bench.load.Sender;
import dev.tarry.bench.load.SystemUnderTest;
import dev.tarry.bench.usage.ThreadCpu;
import dev.tarry.config.SettingKeys;
import dev.tarry.fixtures.ChildProcess;
import java.io.IOException;
import java.util.List;
import org.apache.kafka.common.TopicPartition;

/** The transactional copy, seen from the driver. Its input is laid out as the engine's is. */
public final class BaselineCopy implements AutoCloseable {
    private static final List<String> JVM = List.of("-Xms512m", "-Xmx512m", "-XX:+UseParallelGC");

    public enum Tuning {
        THROUGHPUT(100),
        LATENCY(0);

        /** The least time between two commits. */
        final int commitMs;

        Tuning(int commitMs) {
            this.commitMs = commitMs;
        }
    }

    private final Broker broker;
    private final String name;
    private final List<TopicPartition> input;
    private final List<TopicPartition> output;
    private final ChildProcess child;

    /** @param outputs the partitions that it writes. For latency, as many as the engine beside it writes */
    public BaselineCopy(BenchmarkContext context, Tuning tuning, int outputs) throws Exception {
        broker = context.broker();
        name = context.uniqueName("copy");
        int inputs = context.options().engineSettings().get(SettingKeys.PARTITIONS);
        broker.create(name + ".in", inputs, "LogAppendTime");
        broker.create(name + ".out", outputs, "CreateTime");
        input = Broker.partitions(name + ".in", inputs);
        output = Broker.partitions(name + ".out", outputs);
        List<String> arguments =
                List.of(broker.address(), name, name + ".in", "" + inputs, name + ".out", "" + outputs, tuning.name());
        child = context.workspace()
                .java(name, new Jvm(context.options().java, JVM), CopyMain.class, arguments)
                .awaitOutput(CopyMain.READY);
    }

    /** One that writes as many partitions as it reads, in large batches. */
    public static BaselineCopy forThroughput(BenchmarkContext context) throws Exception {
        return new BaselineCopy(
                context, Tuning.THROUGHPUT, context.options().engineSettings().get(SettingKeys.PARTITIONS));
    }

    public ChildProcess child() {
        return child;
    }

    /** Copies a backlog, then checks the result. */
    public Measurement drain(Load load) throws Exception {
        Arrivals arrivals = new Arrivals(load);
        try (Receiver receiver = new Receiver(broker, output, arrivals, Receiver.Since.NOT_TIMED);
                HiddenBacklog backlog = new HiddenBacklog(broker, input, load, Sender.Shape.ONE_ROUTE)) {
            long nowMs = System.currentTimeMillis();
            backlog.fill(index -> nowMs);
            Measurement.Meter meter =
                    new Measurement.Meter(() -> ThreadCpu.of(child.process().toHandle()), broker);
            backlog.releaseTo(name, child);
            Measurement measurement = meter.stop(load.count(), System.currentTimeMillis());
            receiver.start();
            receiver.finish();
            return measurement;
        }
    }

    /**
     * A transaction that starts while the last one's markers are being written is held back by the broker for 20 ms,
     * so a short pause after each commit can be quicker than none. How short depends on the machine.
     */
    public void pauseAfterCommits(int millis) throws IOException {
        child.process().getOutputStream().write(millis);
        child.process().getOutputStream().flush();
    }

    public SystemUnderTest system() {
        return (load, arrivals) -> new KafkaSession(
                new Sender(broker, input, load, Sender.Shape.ONE_ROUTE),
                new Receiver(broker, output, arrivals, Receiver.Since.APPEND),
                () -> null);
    }

    @Override
    public void close() {
        child.kill();
        broker.deleteTopics(name + ".");
    }
}
