package dev.tarry.engine.processor;

import dev.tarry.kafka.CloseStack;
import java.time.Duration;
import java.util.Objects;
import java.util.function.BiFunction;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/** The Streams processor. Streams initializes it each time its task becomes active, and nothing carries over. */
final class SchedulerProcessor implements Processor<byte[], byte[], byte[], OutputForwarder.OutputRecord> {
    /** As often as Streams allows. The thread's pacer decides how often it really runs, and how often it fires. */
    private static final Duration EVERY_LOOP = Duration.ofMillis(1);

    private final BiFunction<ProcessorContext<byte[], OutputForwarder.OutputRecord>, CloseStack, PartitionScheduler>
            startTask;
    private final CloseStack onClose = new CloseStack();
    private @Nullable PartitionScheduler task;

    SchedulerProcessor(
            BiFunction<ProcessorContext<byte[], OutputForwarder.OutputRecord>, CloseStack, PartitionScheduler>
                    startTask) {
        this.startTask = startTask;
    }

    @Override
    public void init(ProcessorContext<byte[], OutputForwarder.OutputRecord> context) {
        PartitionScheduler started = startTask.apply(context, onClose);
        // Streams keeps the punctuators of a task that it suspends and then resumes.
        onClose.onClose(
                context.schedule(EVERY_LOOP, PunctuationType.WALL_CLOCK_TIME, unused -> started.punctuate())::cancel);
        task = started;
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        Objects.requireNonNull(task).process(record);
    }

    @Override
    public void close() {
        onClose.close();
        task = null;
    }
}
