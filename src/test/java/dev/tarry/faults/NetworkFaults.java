package dev.tarry.faults;

import dev.tarry.fixtures.KafkaProxy.Direction;
import dev.tarry.fixtures.ProxyRule;
import java.time.Duration;
import java.util.Random;
import org.apache.kafka.common.protocol.ApiKeys;

/** Faults between one process and the brokers. */
record NetworkFaults(ProxiedProcess target, Random random) {
    private static final Duration LATENCY_LASTS = Duration.ofSeconds(2);

    Outcome latency() {
        Duration added = Duration.ofMillis(random.nextInt(20, 300));
        return keep(target.proxy().latency(added), LATENCY_LASTS, added.toMillis() + " ms added to each request");
    }

    Outcome stall(Direction direction) {
        target.writesWithin(Deployment.AIM);
        return keep(target.proxy().stall(direction), duration(), "stalled");
    }

    /** Only one request is held, so that the client's retry can overtake it on a new connection. */
    Outcome holdNext(ApiKeys type) {
        Duration duration = duration();
        return keep(target.proxy().holdNext(type, duration), duration, "one " + type.name + " held");
    }

    Outcome holdAll(ApiKeys type) {
        return keep(target.proxy().hold(type), duration(), "every " + type.name + " held");
    }

    Outcome dropAnswerToOneOf(ApiKeys... types) {
        ApiKeys type = types[random.nextInt(types.length)];
        try (ProxyRule drop = target.proxy().dropNextAnswer(type)) {
            return new Outcome(drop.isHitWithin(Deployment.AIM), target.name() + ", " + type.name);
        }
    }

    /** The client is left not knowing whether a Produce arrived. It does arrive, just after the reset. */
    Outcome reset() {
        try (ProxyRule write = target.proxy().holdNext(ApiKeys.PRODUCE, Deployment.AIM)) {
            boolean writing = write.isHitWithin(Deployment.AIM);
            int connections = target.proxy().reset();
            Waits.sleep(Duration.ofMillis(random.nextInt(300)));
            return new Outcome(writing && connections > 0, target.name() + ", " + connections + " connections");
        }
    }

    private Outcome keep(ProxyRule rule, Duration duration, String what) {
        try (rule) {
            boolean hit = rule.isHitWithin(Deployment.AIM);
            if (hit) {
                Waits.sleep(duration);
            }
            return new Outcome(hit, target.name() + ", " + what + " for " + duration.toMillis() + " ms");
        }
    }

    private Duration duration() {
        return random.nextInt(6) == 0 ? Timeouts.PAST_REQUEST_TIMEOUT : Duration.ofMillis(random.nextInt(200, 2_000));
    }
}
