package dev.tarry.engine.processor;

import java.time.Duration;
import java.util.Objects;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/** The processor. Streams starts it afresh each time its task becomes active, and nothing carries over. */
public final class SchedulerProcessor implements Processor<byte[], byte[], byte[], OutputForwarder.OutputRecord> {
    /** As often as Streams allows. How often the thread comes by, and how often it fires, is up to its {@link dev.tarry.engine.streams.StreamThreadPacer}. */
    private static final Duration EVERY_LOOP = Duration.ofMillis(1);

    private final EngineContext engine;
    private @Nullable PartitionScheduler task;

    public SchedulerProcessor(EngineContext engine) {
        this.engine = engine;
    }

    @Override
    public void init(ProcessorContext<byte[], OutputForwarder.OutputRecord> context) {
        PartitionScheduler started = new PartitionScheduler(engine, context);
        context.schedule(EVERY_LOOP, PunctuationType.WALL_CLOCK_TIME, streamsTime -> started.punctuate());
        task = started;
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        Objects.requireNonNull(task).process(record);
    }

    @Override
    public void close() {
        if (task != null) {
            task.close();
            task = null;
        }
    }
}
