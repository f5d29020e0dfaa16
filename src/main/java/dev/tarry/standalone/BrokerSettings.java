package dev.tarry.standalone;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/** Settings for a single broker that is also the controller, in a small heap that it shares with Tarry. */
final class BrokerSettings {
    static final String HOST = "127.0.0.1";

    private BrokerSettings() {}

    static Map<String, String> of(Path logs, int port, int controllerPort) {
        Map<String, String> config = new HashMap<>();
        config.put("node.id", "1");
        config.put("process.roles", "broker,controller");
        config.put("log.dirs", logs.toString());
        config.put("listeners", "CLIENT://" + HOST + ":" + port + ",CONTROLLER://" + HOST + ":" + controllerPort);
        config.put("listener.security.protocol.map", "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT");
        config.put("inter.broker.listener.name", "CLIENT");
        config.put("controller.listener.names", "CONTROLLER");
        config.put("controller.quorum.voters", "1@" + HOST + ":" + controllerPort);

        config.put("offsets.topic.replication.factor", "1");
        config.put("offsets.topic.num.partitions", "1");
        config.put("transaction.state.log.replication.factor", "1");
        config.put("transaction.state.log.min.isr", "1");
        config.put("transaction.state.log.num.partitions", "1");
        config.put("share.coordinator.state.topic.replication.factor", "1");
        config.put("share.coordinator.state.topic.min.isr", "1");
        config.put("share.coordinator.state.topic.num.partitions", "1");

        // A group that forgot its offsets would read old schedules and deliveries again.
        config.put("offsets.retention.minutes", Integer.toString(Integer.MAX_VALUE));

        // After kill -9, the old broker's session and the old engine's transaction must both time out, so keep those
        // waits short.
        config.put("broker.session.timeout.ms", "3000");
        config.put("broker.heartbeat.interval.ms", "300");
        config.put("transaction.abort.timed.out.transaction.cleanup.interval.ms", "1000");
        config.put("group.initial.rebalance.delay.ms", "0");
        config.put("group.min.session.timeout.ms", "1000");

        // Stops an idle controller from writing no-op records to disk.
        config.put("metadata.max.idle.interval.ms", "0");

        config.put("log.cleaner.dedupe.buffer.size", Integer.toString(16 << 20));
        config.put("log.segment.bytes", Integer.toString(256 << 20));
        config.put("log.index.size.max.bytes", Integer.toString(1 << 20));
        config.put("num.network.threads", "2");
        config.put("num.io.threads", "4");
        config.put("background.threads", "2");
        config.put("group.coordinator.threads", "1");
        return config;
    }
}
