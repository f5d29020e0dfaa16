package dev.tarry.topics.routes;

import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.setup.Installation;

/** What is known about routes and their topics. Any thread may call it, and no call blocks. */
public interface RouteTopics {

    /**
     * Accepts a route for new schedules, and starts creating its topic if it needs one.
     *
     * @throws dev.tarry.error.Refusal with {@code forbidden}, {@code bad-route} or {@code too-many-routes}
     */
    void admit(Route route);

    /** The state of the route's topic, or of its retry topic. Asking keeps the topic under watch. */
    TopicState state(Route route, boolean retry);

    /** The state of the events topic. Asking keeps it under watch, but never creates it. */
    default TopicState eventsState() {
        return new TopicState.Unknown();
    }

    /** The state of the dead-letter topic, which is created again if it is deleted. */
    default TopicState deadLetterState() {
        return new TopicState.Unknown();
    }

    /** The largest dead letter. A broker that creates topics on first use may have created a deleted one with a lower limit. */
    default int deadLetterBytes(Installation installation) {
        int framingBytes = 4_096;
        return deadLetterState() instanceof TopicState.Ready ready
                ? Math.min(installation.deadLetterBytes(), ready.maxRecordBytes() - framingBytes)
                : installation.deadLetterBytes();
    }
}
