package dev.tarry.standby;

import dev.tarry.config.Settings;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.loop.Job;
import dev.tarry.loop.Supervisor;
import dev.tarry.topics.StartupException;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/** Stops a follower once its copy has been promoted. One whose source is lost writes nothing, and so would never be fenced. */
final class PromotionWatcher implements Job {
    private static final long EVERY_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final Settings settings;
    private final Supervisor supervisor;
    private @Nullable RecordFinder finder;

    PromotionWatcher(Settings settings, Supervisor supervisor) {
        this.settings = settings;
        this.supervisor = supervisor;
    }

    @Override
    public long step() {
        try {
            if (finder == null) {
                finder = new RecordFinder(settings, "follow-status");
            }
            Optional.ofNullable(StandbyStatus.find(settings, finder)).ifPresent(StandbyTopics::requireFollowing);
        } catch (StartupException promoted) {
            supervisor.fail(promoted);
        } catch (KafkaException e) {
            finish();
            throw e;
        }
        return EVERY_NANOS;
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
