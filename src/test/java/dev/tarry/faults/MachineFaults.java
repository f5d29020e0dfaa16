package dev.tarry.faults;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Disk;
import dev.tarry.fixtures.ProcessClock;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.ResourceLimit;
import java.time.Duration;
import java.time.LocalDateTime;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.common.protocol.ApiKeys;

/** Faults of the machine that an engine runs on: its clock, its name service, its descriptors and its disk. */
record MachineFaults(Deployment on, ProxiedProcess target) {
    /** Far past the minute by which an engine may be ahead of the brokers and still fire. */
    static final Duration CLOCK_STEP = Duration.ofMinutes(10);

    private static final Duration REFILL = Duration.ofMillis(100);
    private static final Pattern DUMP_TIME = Pattern.compile("([-0-9]{10} [:0-9]{8})\nFull thread dump");

    /** Putting the clock right is a second step, the other way. */
    Outcome stepClock(Duration step) {
        ProcessClock clock = target.machine().clock();
        boolean writing = target.writesWithin(Deployment.AIM);
        clock.setOffset(step);
        try {
            boolean seen = showsClockOffset(step);
            Waits.sleep(on.plan().timeouts().absence().dividedBy(2));
            return new Outcome(
                    writing && seen,
                    target.name() + ", by " + step.toMinutes() + " min" + (seen ? "" : ", which it did not show"));
        } finally {
            clock.putRight();
        }
    }

    /** As when the brokers' containers stop. It strikes every engine, so that none can take over from another. */
    Outcome removeBrokerName() {
        boolean writing = target.writesWithin(Deployment.AIM);
        on.engines().forEach(engine -> engine.machine().brokerName().remove());
        List<ProxyRule> refusals = on.engines().stream()
                .map(engine -> engine.proxy().refuseConnections())
                .toList();
        try {
            // A client that could still resolve the name would be refused again and again.
            boolean cutOff = staysDisconnected(
                    () -> refusals.stream().mapToLong(ProxyRule::hits).sum());
            return new Outcome(writing && cutOff, cutOff ? "every engine" : "an engine still found the brokers");
        } finally {
            refusals.forEach(ProxyRule::close);
            on.engines().forEach(engine -> engine.machine().brokerName().restore());
        }
    }

    /** Its connections are reset too, since a running engine may need no new descriptor for a long time. */
    Outcome takeDescriptors() {
        boolean writing = target.writesWithin(Deployment.AIM);
        try (ResourceLimit shortage =
                ResourceLimit.noDescriptors(target.process().process())) {
            int connections = target.proxy().reset();
            boolean cutOff = staysDisconnected(() -> target.proxy().requestCount(ApiKeys.API_VERSIONS));
            return new Outcome(
                    writing && connections > 0 && cutOff,
                    target.name() + (cutOff ? " could not open " : " opened ") + connections + " connections again");
        }
    }

    Outcome fillDisk() {
        Disk disk = target.machine().disk();
        ChildProcess engine = target.process().process();
        int logged = engine.errors().length();
        long producers = target.proxy().requestCount(ApiKeys.INIT_PRODUCER_ID);
        target.writesWithin(Deployment.AIM);
        long endNanos = System.nanoTime() + on.plan().timeouts().absence().toNanos() / 2;
        try {
            while (System.nanoTime() - endNanos < 0) {
                disk.fill(engine);
                Waits.sleep(REFILL);
            }
        } finally {
            disk.free();
        }
        // Under a file size limit the engine cannot log. A stream thread that failed has a new producer.
        boolean failed = disk.isTmpfs()
                ? engine.errors().indexOf(disk.error(), logged) >= 0
                : !engine.isAlive() || target.proxy().requestCount(ApiKeys.INIT_PRODUCER_ID) > producers;
        return new Outcome(
                failed, target.name() + (failed ? " met \"" : " showed no sign of \"") + disk.error() + "\"");
    }

    /** A thread dump begins with the JVM's own time, whatever the engine makes of it. */
    private boolean showsClockOffset(Duration step) {
        ChildProcess engine = target.process().process();
        int printed = engine.output().length();
        engine.dumpThreads();
        return Waits.isTrueWithin(Deployment.AIM, () -> {
            Matcher time = DUMP_TIME.matcher(engine.output());
            if (!time.find(printed)) {
                return false;
            }
            Duration offset = Duration.between(
                    LocalDateTime.now(), LocalDateTime.parse(time.group(1).replace(' ', 'T')));
            return offset.minus(step).abs().toMinutes() == 0;
        });
    }

    /** Waits past the timeouts, and returns whether no connection was made in the second half of that time. */
    private boolean staysDisconnected(LongSupplier connections) {
        Duration half = on.plan().timeouts().absence().dividedBy(2);
        Waits.sleep(half);
        long before = connections.getAsLong();
        Waits.sleep(half);
        return connections.getAsLong() == before;
    }
}
