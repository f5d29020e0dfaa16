package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.loop.Job;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/**
 * Stops a follower once its copy has been promoted, and no sooner, because {@code tarry promote} may be running in the follower's
 * container. It reads the phase itself, since a follower whose source is lost writes nothing, and so would never be fenced.
 */
final class PromotionWatcher implements Job {
    private static final long EVERY_NANOS = TimeUnit.SECONDS.toNanos(2);

    /** For {@code tarry promote} to print its result. */
    private static final long BEFORE_EXIT_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final Settings settings;
    private final Supervisor supervisor;
    private @Nullable RecordFinder finder;
    private boolean isPromoted;

    PromotionWatcher(Settings settings, Supervisor supervisor) {
        this.settings = settings;
        this.supervisor = supervisor;
    }

    @Override
    public long step() {
        if (isPromoted) {
            supervisor.fail(new StartupException(
                    "This copy has been promoted, so there is nothing more to follow. Remove this follower."));
            return EVERY_NANOS;
        }
        try {
            if (finder == null) {
                finder = new RecordFinder(settings, "follow-status");
            }
            StandbyStatus status = StandbyStatus.find(settings, finder);
            isPromoted = status != null && status.phase() == StandbyStatus.Phase.PROMOTED;
        } catch (StartupException refusal) {
            supervisor.fail(refusal);
        } catch (KafkaException e) {
            finish();
            throw e;
        }
        return isPromoted ? BEFORE_EXIT_NANOS : EVERY_NANOS;
    }

    @Override
    public void finish() {
        if (finder != null) {
            finder.close();
            finder = null;
        }
    }

    @Override
    public String consequence() {
        return "The cluster of kafka.bootstrap.servers does not say whether the copy has been promoted";
    }
}
