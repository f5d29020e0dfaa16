package dev.tarry.faults;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxiedRequest;
import dev.tarry.fixtures.ProxyRule;
import java.time.Duration;
import org.apache.kafka.common.protocol.ApiKeys;

/** An engine or a bridge, and the proxy through which it reaches Kafka. The proxy outlives the process's restarts. */
record ProxiedProcess(ManagedProcess process, KafkaProxy proxy, Machine machine) {

    String name() {
        return process.name;
    }

    /** False for an engine's delay pair and its reader of team inputs, which have groups and transactions of their own. */
    static boolean isFromStreams(ProxiedRequest request) {
        String client = String.valueOf(request.clientId());
        return !client.contains("-delay") && !client.contains("-input");
    }

    /** Returns true as soon as a broker answers a Produce. For an engine, a transaction is open at that moment. */
    boolean writesWithin(Duration limit) {
        try (ProxyRule writes = proxy.watchAnswers(ApiKeys.PRODUCE, ProxiedProcess::isFromStreams)) {
            return writes.isHitWithin(limit);
        }
    }

    /** For an engine. */
    int activePartitions() {
        return (int) process.metric("tarry_engine_partitions");
    }
}
