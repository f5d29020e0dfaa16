package dev.tarry.guarantees;

import static dev.tarry.guarantees.EngineFixture.NOW;
import static dev.tarry.guarantees.EngineFixture.soon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicState;
import java.time.Duration;
import java.util.List;

/** Breaks one route's topic while another route is busy, mends it, and prints how long that other route paused. */
final class RouteOutageScenario {
    static final String BYSTANDER = "bystander";

    private final EngineFixture fixture;
    private final EngineFixture.Instance instance;
    private final String route;
    private final String cause;

    RouteOutageScenario(EngineFixture fixture, EngineFixture.Instance instance, String route, String cause) {
        this.fixture = fixture;
        this.instance = instance;
        this.route = route;
        this.cause = cause;
    }

    /** The worst case: the engine has just written to the topic, and believes it fit for up to half a second more. */
    RouteOutageScenario afterUse() {
        fixture.client.awaitArrival(fixture.client.sendToEach(route, NOW));
        return this;
    }

    void run(Runnable breaking, Runnable mending) {
        RecordingClient client = fixture.client;
        client.awaitArrival(client.sendToEach(BYSTANDER, NOW));
        double failuresBefore = instance.count("tarry.transaction.failures");
        long fromMs = System.currentTimeMillis();
        List<Request> held;
        try (BackgroundLoad load = new BackgroundLoad(client, BYSTANDER, Duration.ofMillis(20))) {
            breaking.run();
            held = client.sendToEach(route, NOW);
            soon().until(() ->
                    instance.engine().routes().state(new Route(route), false) instanceof TopicState.Unavailable);
            client.awaitArrival(client.sendToEach(BYSTANDER, new RequestKind.After(700)));
        }
        assertThat(held).noneMatch(client::hasArrived);
        client.history.routeWasBroken(route, fromMs, System.currentTimeMillis());
        mending.run();
        client.awaitArrival(held);

        fixture.assertGuaranteesHold(Guarantee.ROUTES_APART);
        assertThat(client.deadLetters()).isEmpty();
        double failures = instance.count("tarry.transaction.failures") - failuresBefore;
        System.out.printf(
                "FIGURE %s paused another route for %d ms, with %.0f failed transactions%n",
                cause, client.worstLatenessMs(BYSTANDER, fromMs), failures);
        assertThat(failures).as("pauses").isLessThanOrEqualTo(1);
    }
}
