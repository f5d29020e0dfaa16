package dev.tarry.http.cluster;

import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.kafka.EngineClientIds;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.IfExists;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Refuses what an engine of an earlier release would ignore, dead-letter or stop at, while one is in the group. */
public final class RollingUpgradeCheck {
    private static final long VALID_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final OnDemandAdmin cluster;
    private final String group;
    private long checkedAtNanos = System.nanoTime() - VALID_NANOS;
    private @Nullable Refusal lastFailure;
    private List<String> clientIds = List.of();

    public RollingUpgradeCheck(OnDemandAdmin cluster, String group) {
        this.cluster = cluster;
        this.group = group;
    }

    public void requireEnginesFor(Command command) {
        if (command instanceof Command.Change) {
            requireUpgradedEngines("changing a pending schedule");
        } else if (command instanceof Command.Cancel cancel && cancel.retries()) {
            requireCurrentEngines("a cancel with retries");
        } else if (command instanceof Command.Submit submit && submit.dedupeMs() > 0) {
            requireCurrentEngines("dedupe");
        } else if (command instanceof Command.Submit submit
                && (submit.ifExists() == IfExists.UPDATE
                        || submit.timing().paused()
                        || submit.timing().movedFromMs() != null)) {
            requireUpgradedEngines(
                    submit.ifExists() == IfExists.UPDATE ? "if_exists=update" : "a paused or moved schedule");
        }
    }

    /** For what release 0.2 cannot do. */
    public void requireCurrentEngines(String feature) {
        requireUpgradedEngines(feature);
        if (hasSecondRelease()) {
            throw new Refusal(
                    ErrorCode.CONFLICT,
                    "an engine of release 0.2 is in the group, and " + feature
                            + " would not work on it; upgrade or stop every old engine first");
        }
    }

    public boolean hasSecondRelease() {
        return clientIds().stream().anyMatch(EngineClientIds::isOfSecondRelease);
    }

    /** For what release 0.1 cannot do. */
    public void requireUpgradedEngines(String feature) {
        if (clientIds().stream().anyMatch(EngineClientIds::isOfFirstRelease)) {
            throw new Refusal(
                    ErrorCode.CONFLICT,
                    "an engine of release 0.1 is in the group, and " + feature
                            + " would not work on it; upgrade or stop every old engine first. An engine of release 0.2 that has taken the place of one of 0.1 can look like it, so upgrade those too");
        }
    }

    /** It blocks, but asks Kafka at most once a second. */
    private synchronized List<String> clientIds() {
        if (System.nanoTime() - checkedAtNanos >= VALID_NANOS) {
            try {
                clientIds = cluster.clientIdsIn(group);
                lastFailure = null;
            } catch (Refusal refusal) {
                lastFailure = refusal;
            }
            checkedAtNanos = System.nanoTime();
        }
        if (lastFailure != null) {
            throw lastFailure;
        }
        return clientIds;
    }
}
