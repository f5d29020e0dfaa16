package dev.tarry.controls;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.kafka.TopicFollower;
import dev.tarry.loop.Job;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.errors.AuthorizationException;

/** Follows the routes' controls for a bridge. Unlike an engine's {@link ControlsReader}, it keeps no file and writes nothing. */
public final class ControlsFollower implements Job {
    private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    private final String topic;
    private final OnDemandAdmin admin;
    private final TopicFollower reader;
    private final long defaultHistoryMs;
    private boolean following;
    private volatile Map<Route, RouteControl> controls = Map.of();
    private volatile boolean isKnown;

    public ControlsFollower(Settings settings, TopicNames names, OnDemandAdmin admin) {
        this.admin = admin;
        topic = names.controls();
        reader = TopicFollower.readingUncommitted(settings, "controls", topic);
        defaultHistoryMs = settings.get(SettingKeys.HISTORY_RETENTION)
                .map(Duration::toMillis)
                .orElse(0L);
    }

    /** False until they have been read once, or Kafka has forbidden that. For any thread, as the next two are. */
    public boolean isKnown() {
        return isKnown;
    }

    public RouteControl of(Route route) {
        return controls.getOrDefault(route, RouteControl.NONE);
    }

    public boolean hasHistory(Route route) {
        return Objects.requireNonNullElse(of(route).historyMs(), defaultHistoryMs) > 0;
    }

    @Override
    public long step() {
        try {
            if (!following || !reader.isSurelyAtEnd()) {
                read();
            }
            isKnown = true;
            return PERIOD_NANOS;
        } catch (AuthorizationException forbidden) {
            isKnown = true;
            throw forbidden;
        }
    }

    @Override
    public void finish() {
        reader.close();
    }

    @Override
    public String consequence() {
        return isKnown
                ? "Webhooks go by the pauses and rates that this bridge read last"
                : "Webhooks send nothing until this bridge has read the routes' pauses and rates";
    }

    private void read() {
        TopicDescription found = admin.describe(List.of(topic)).get(topic);
        following = found != null;
        if (found != null) {
            ControlsUpdate update = new ControlsUpdate(reader.follow(found.topicId()) ? Map.of() : controls);
            try {
                reader.readToEnd(update::apply);
            } finally {
                controls = update.result();
            }
        }
    }
}
