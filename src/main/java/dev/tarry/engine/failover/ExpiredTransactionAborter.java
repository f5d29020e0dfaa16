package dev.tarry.engine.failover;

import dev.tarry.config.Settings;
import dev.tarry.kafka.EngineClientIds;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.loop.Job;
import dev.tarry.loop.SupervisedLoop;
import dev.tarry.loop.Supervisor;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.admin.ListTransactionsOptions;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.TransactionDescription;
import org.apache.kafka.clients.admin.TransactionListing;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.apache.kafka.streams.state.HostInfo;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Aborts the open transaction of an engine whose process has ended, that has left the group, or that is past its
 * timeout. Until then its successor cannot start, and consumers see nothing newer in the partitions that it wrote to. A
 * broker looks for expired transactions only every ten seconds.
 *
 * <p>Aborting is always safe. If it hits a healthy transaction, by mistake or by arriving late, that is only done again.
 */
public final class ExpiredTransactionAborter implements Job, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ExpiredTransactionAborter.class);
    private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long LOOK_AGAIN_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** An engine that is stopping closes its port before its last commit, and that commit should get through. */
    private static final long LOST_ENGINE_GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private static final String PROCESS_ID = "-(\\p{XDigit}{8}(?:-\\p{XDigit}{4}){3}-\\p{XDigit}{12})";

    private final HedgedAdmin admin;
    private final String group;
    private final Pattern transactionalIds;
    private final Pattern clientIds;
    private final long transactionTimeoutNanos;
    private Map<OngoingTransaction, Long> firstSeenAtNanos = Map.of();
    private final PeerExitDetector peers = new PeerExitDetector();
    private final SupervisedLoop loop;
    private BooleanSupplier isWaiting = () -> false;
    private Supplier<Map<HostInfo, Set<Integer>>> partitionsByPeer = Map::of;
    private @Nullable StaleMemberRemover predecessors;
    private volatile long lookAtNanos = System.nanoTime();

    /** The start time only tells one transaction from the next. It is never compared with this machine's clock. */
    private record OngoingTransaction(String id, int epoch, long startedAtMs) {}

    public ExpiredTransactionAborter(Settings settings, String name, long transactionTimeoutMs, Supervisor supervisor) {
        loop = supervisor.loop("tarry-expired-transactions", this);
        admin = new HedgedAdmin(settings, "expired-transactions");
        group = name;
        transactionalIds = Pattern.compile(Pattern.quote(name) + PROCESS_ID + "(-\\d+)(?:-\\d+)?");
        clientIds = Pattern.compile(Pattern.quote(name) + PROCESS_ID + "-StreamThread(-\\d+)-consumer(?:-v\\d+)?");
        transactionTimeoutNanos = TimeUnit.MILLISECONDS.toNanos(transactionTimeoutMs);
    }

    /**
     * @param isWaiting whether a rebalance is under way or input is lagging. Otherwise it asks Kafka nothing
     * @param partitionsByPeer the other engines, and the partitions that each one fires
     * @param instanceIdsByName the {@code group.instance.id} of each of this engine's threads, by its name in Streams
     */
    public void start(
            BooleanSupplier isWaiting,
            Supplier<Map<HostInfo, Set<Integer>>> partitionsByPeer,
            Map<String, String> instanceIdsByName) {
        predecessors = new StaleMemberRemover(admin, group, instanceIdsByName);
        this.isWaiting = isWaiting;
        this.partitionsByPeer = partitionsByPeer;
        loop.start();
    }

    /** For when a rebalance begins. */
    public void lookNow() {
        lookAtNanos = System.nanoTime();
        loop.wake();
    }

    @Override
    public void close() {
        loop.close();
        admin.close();
    }

    @Override
    public long step() {
        Set<Integer> lostPartitions = peers.lostPartitions(partitionsByPeer.get());
        if (!lostPartitions.isEmpty() || (isWaiting.getAsBoolean() && System.nanoTime() - lookAtNanos >= 0)) {
            lookAtNanos = System.nanoTime() + LOOK_AGAIN_NANOS;
            try {
                abortExpired(lostPartitions);
            } catch (KafkaException e) {
                // The broker ends the transaction too, only later.
                LOG.debug("Cannot look for expired transactions", e);
            }
        }
        return TICK_NANOS;
    }

    @Override
    public void finish() {
        peers.close();
    }

    /** Brokers before 3.8 cannot list transactions by duration, so their age is counted here. */
    private void abortExpired(Set<Integer> lostPartitions) {
        StaleMemberRemover remover = predecessors;
        if (remover != null && !remover.isDone()) {
            remover.removeAmong(members());
        }
        List<OngoingTransaction> open = openTransactions();
        long nanos = System.nanoTime();
        Map<OngoingTransaction, Long> seen = new HashMap<>();
        open.forEach(transaction -> seen.put(transaction, firstSeenAtNanos.getOrDefault(transaction, nanos)));
        firstSeenAtNanos = seen;
        Collection<MemberDescription> members = open.isEmpty() ? List.of() : members();
        List<String> expired = new ArrayList<>();
        seen.forEach((transaction, sinceNanos) -> {
            if (nanos - sinceNanos >= allowedNanos(transaction, members, lostPartitions)) {
                expired.add(transaction.id());
            }
        });
        if (!expired.isEmpty()) {
            LOG.info("Aborting the transactions {}, because their engines are gone or they have timed out.", expired);
            admin.call(
                    "abort a transaction",
                    client -> client.fenceProducers(expired).all());
        }
    }

    private long allowedNanos(
            OngoingTransaction transaction, Collection<MemberDescription> members, Set<Integer> lost) {
        Optional<String> owner = threadOf(transactionalIds, transaction.id());
        List<MemberDescription> owners = members.stream()
                .filter(member -> threadOf(clientIds, member.clientId()).equals(owner))
                .toList();
        if (owners.isEmpty()) {
            return members.stream().allMatch(this::showsItsThread) ? 0 : transactionTimeoutNanos;
        }
        boolean isLost = owners.stream()
                .flatMap(member -> member.assignment().topicPartitions().stream())
                .anyMatch(partition -> lost.contains(partition.partition()));
        return isLost ? LOST_ENGINE_GRACE_NANOS : transactionTimeoutNanos;
    }

    /**
     * Not if the user has set {@code kafka.client.id}. Nor for an engine of release 0.1 or 0.2, which may own a
     * transaction of any name. One of release 0.2 aborts what a departed engine has left by itself.
     */
    private boolean showsItsThread(MemberDescription member) {
        return threadOf(clientIds, member.clientId()).isPresent() && EngineClientIds.hasCurrentClientId(member);
    }

    /** The process id and the number of the stream thread. */
    private static Optional<String> threadOf(Pattern pattern, String id) {
        Matcher parts = pattern.matcher(id);
        return parts.matches() ? Optional.of(parts.group(1) + parts.group(2)) : Optional.empty();
    }

    private List<OngoingTransaction> openTransactions() {
        ListTransactionsOptions ongoing = new ListTransactionsOptions().filterStates(List.of(TransactionState.ONGOING));
        List<String> ids = admin
                .call(
                        "list transactions",
                        client -> client.listTransactions(ongoing).all())
                .stream()
                .map(TransactionListing::transactionalId)
                .filter(transactionalIds.asMatchPredicate())
                .toList();
        Map<String, TransactionDescription> described = ids.isEmpty()
                ? Map.of()
                : admin.call(
                        "describe transactions",
                        client -> client.describeTransactions(ids).all());
        List<OngoingTransaction> open = new ArrayList<>();
        described.forEach((id, transaction) -> {
            if (transaction.state() == TransactionState.ONGOING) {
                long startedAtMs = transaction.transactionStartTimeMs().orElse(-1);
                open.add(new OngoingTransaction(id, transaction.producerEpoch(), startedAtMs));
            }
        });
        return open;
    }

    private Collection<MemberDescription> members() {
        try {
            return admin.call(
                            "describe the group",
                            client -> Objects.requireNonNull(client.describeConsumerGroups(List.of(group))
                                    .describedGroups()
                                    .get(group)))
                    .members();
        } catch (GroupIdNotFoundException e) {
            return List.of();
        }
    }
}
