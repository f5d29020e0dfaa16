package dev.tarry.bench.load;

import dev.tarry.bench.Waiting;
import dev.tarry.bench.processes.Broker;
import dev.tarry.fixtures.ChildProcess;
import java.util.List;
import java.util.Map;
import java.util.function.IntToLongFunction;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/**
 * A topic filled before the clock starts. The records are written in one open transaction, which hides them from a
 * running, warm reader; the commit shows them all at once, and the driver then only watches offsets.
 */
public final class HiddenBacklog implements AutoCloseable {
    private static final int WATCH_MS = 25;

    private final Broker broker;
    private final List<TopicPartition> input;
    private final Load load;
    private final Sender sender;
    private Map<TopicPartition, Long> ends = Map.of();

    public HiddenBacklog(Broker broker, List<TopicPartition> input, Load load, Sender.Shape shape) {
        this.broker = broker;
        this.input = input;
        this.load = load;
        Map<String, Object> config = Sender.config(broker.address());
        config.put("transactional.id", "backlog-" + input.get(0).topic());
        config.put("transaction.timeout.ms", 600_000);
        config.put("linger.ms", 100);
        config.put("retry.backoff.ms", 10);
        sender = new Sender(config, input, load, shape);
        sender.producer().initTransactions();
    }

    public void fill(IntToLongFunction dueMs) throws Exception {
        Map<TopicPartition, Long> starts = broker.ends(input, IsolationLevel.READ_UNCOMMITTED);
        sender.producer().beginTransaction();
        for (int index = 0; index < load.count(); index++) {
            load.setDue(index, dueMs.applyAsLong(index));
            sender.send(index);
        }
        sender.flush();
        ends = broker.ends(input, IsolationLevel.READ_UNCOMMITTED);
        ends.entrySet().removeAll(starts.entrySet());
    }

    /** Returns once the group has committed offsets past all of it. */
    public void releaseTo(String group, ChildProcess reader) throws Exception {
        sender.producer().commitTransaction();
        Waiting.until(group + " to read its input", WATCH_MS, Waiting.limitFor(load.count()), () -> {
            reader.requireAlive();
            return broker.hasCommitted(group, ends);
        });
    }

    @Override
    public void close() {
        sender.close();
    }
}
