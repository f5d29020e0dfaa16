package dev.tarry.standby;

import dev.tarry.topics.setup.Installation;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The commands that a promotion has put into the internal topic. They were written before anything in this cluster's schedules topic,
 * so a task reads that only once it has applied them. For any thread.
 */
public final class PromotedCommands {
    public static final PromotedCommands NONE = new PromotedCommands("", List.of());

    private final String internalTopicId;

    /** By partition, while it has not been applied. */
    private final Map<Integer, Long> lastOffsets = new ConcurrentHashMap<>();

    private PromotedCommands(String internalTopicId, List<Long> offsets) {
        this.internalTopicId = internalTopicId;
        IntStream.range(0, offsets.size())
                .filter(partition -> offsets.get(partition) >= 0)
                .forEach(partition -> lastOffsets.put(partition, offsets.get(partition)));
    }

    public static PromotedCommands of(@Nullable StandbyStatus status) {
        return status == null ? NONE : new PromotedCommands(status.internalTopicId(), status.lastPromoted());
    }

    /** None if the internal topic has since been deleted. */
    public PromotedCommands in(Installation installation) {
        return installation.topicId(installation.names().internal()).toString().equals(internalTopicId) ? this : NONE;
    }

    /** @param offset the last of the internal topic that this partition's task has committed */
    public void applied(int partition, long offset) {
        if (mayWait()) {
            lastOffsets.computeIfPresent(partition, (unused, last) -> offset >= last ? null : last);
        }
    }

    public boolean mayWait() {
        return !lastOffsets.isEmpty();
    }

    public boolean waitIn(int partition) {
        return lastOffsets.containsKey(partition);
    }
}
