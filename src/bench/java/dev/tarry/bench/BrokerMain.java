package dev.tarry.bench;

import java.util.HashMap;
import java.util.Map;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.metadata.storage.Formatter;
import org.apache.kafka.server.common.MetadataVersion;

/** One broker's process: Kafka's default settings, except for the replicas of its own topics. */
final class BrokerMain {
    static final String READY = "The broker is ready";

    private BrokerMain() {}

    /** @param args the log folder, the port, the controller's port, its id, the brokers, the cluster's id, then any {@code key=value} */
    public static void main(String[] args) throws Exception {
        int id = Integer.parseInt(args[3]);
        String replicas = args[4];
        String inSync = replicas.equals("1") ? "1" : "2";
        String listener = "PLAINTEXT://127.0.0.1:" + args[1];
        Map<String, String> config = new HashMap<>();
        config.put("node.id", args[3]);
        config.put("process.roles", id == 1 ? "broker,controller" : "broker");
        config.put("log.dirs", args[0]);
        config.put("listeners", id == 1 ? listener + ",CONTROLLER://127.0.0.1:" + args[2] : listener);
        config.put("controller.listener.names", "CONTROLLER");
        config.put("controller.quorum.voters", "1@127.0.0.1:" + args[2]);
        config.put("offsets.topic.replication.factor", replicas);
        config.put("transaction.state.log.replication.factor", replicas);
        config.put("transaction.state.log.min.isr", inSync);
        config.put("min.insync.replicas", inSync);
        for (int i = 6; i < args.length; i++) {
            String[] setting = args[i].split("=", 2);
            config.put(setting[0], setting[1]);
        }
        new Formatter()
                .setPrintStream(System.out)
                .setNodeId(id)
                .setClusterId(args[5])
                .addDirectory(args[0])
                .setMetadataLogDirectory(args[0])
                .setControllerListenerName("CONTROLLER")
                .setReleaseVersion(MetadataVersion.LATEST_PRODUCTION)
                .run();
        KafkaRaftServer server = new KafkaRaftServer(KafkaConfig.apply(config, false), Time.SYSTEM);
        server.startup();
        System.out.println(READY);
        server.awaitShutdown();
    }
}
