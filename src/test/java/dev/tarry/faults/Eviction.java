package dev.tarry.faults;

import dev.tarry.fixtures.KafkaProxy;
import dev.tarry.fixtures.ProxyRule;
import dev.tarry.fixtures.TestKafka;
import java.time.Duration;
import java.util.List;
import org.apache.kafka.clients.admin.ConsumerGroupDescription;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.protocol.ApiKeys;

/** Holds an engine's heartbeats and joins until closed. Its session expires, while its producer still reaches Kafka. */
final class Eviction implements AutoCloseable {
    private final KafkaProxy proxy;
    private final ProxyRule heartbeats;
    private final ProxyRule joins;

    Eviction(ProxiedProcess engine) {
        proxy = engine.proxy();
        heartbeats = proxy.hold(ApiKeys.HEARTBEAT);
        joins = proxy.hold(ApiKeys.JOIN_GROUP);
    }

    /** Whether no rebalance is under way, and at least this many stream threads are members. */
    static boolean isGroupStable(TestKafka kafka, String group, int members) {
        ConsumerGroupDescription description = TestKafka.get(kafka.admin()
                .describeConsumerGroups(List.of(group))
                .describedGroups()
                .get(group));
        return description.groupState() == GroupState.STABLE
                && description.members().size() >= members;
    }

    boolean holdsHeartbeatWithin(Duration limit) {
        return heartbeats.isHitWithin(limit);
    }

    /** Lets a held request through, and waits a while for its transaction to be committed, aborted or fenced. */
    void releaseAndAwaitTransactionEnd(ProxyRule held, Duration limit) {
        try (ProxyRule ended = proxy.watchAnswers(ApiKeys.END_TXN, ProxiedProcess::isFromStreams);
                ProxyRule fenced = proxy.watchAnswers(ApiKeys.INIT_PRODUCER_ID, ProxiedProcess::isFromStreams)) {
            held.release();
            Waits.isTrueWithin(limit, () -> ended.hits() + fenced.hits() > 0);
        }
    }

    @Override
    public void close() {
        heartbeats.close();
        joins.close();
    }
}
