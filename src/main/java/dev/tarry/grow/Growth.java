package dev.tarry.grow;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.copier.TransactionalWriter;
import dev.tarry.kafka.CloseStack;
import dev.tarry.kafka.HedgedAdmin;
import dev.tarry.kafka.RecordFinder;
import dev.tarry.standby.StandbyStatus;
import dev.tarry.store.SavedOffsetsFinder;
import dev.tarry.topics.StartupException;
import dev.tarry.topics.TopicNames;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.admin.CreatePartitionsOptions;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.errors.AuthorizationException;

/**
 * Raises an installation's partition count to a multiple of itself. Its topics show how far an earlier run got, so
 * it can be run again after any failure. Its methods block.
 */
public final class Growth implements AutoCloseable {
    private static final int MAX_PARTITIONS = 1_000;

    /** Under the 15 minutes that brokers allow by default. */
    private static final Duration TRANSACTION_TIMEOUT = Duration.ofMinutes(10);

    private final Settings settings;
    private final TopicNames names;
    private final int wanted;
    private final CloseStack resources = new CloseStack();
    private final HedgedAdmin admin;
    private final OnDemandAdmin topics;
    private final RecordFinder finder;

    public Growth(Settings settings, int wanted) {
        this.settings = settings;
        this.wanted = wanted;
        names = new TopicNames(settings.get(SettingKeys.NAME));
        admin = resources.add(new HedgedAdmin(settings, "grow"));
        topics = resources.add(new OnDemandAdmin(settings, 0));
        finder = resources.add(new RecordFinder(settings, "grow"));
    }

    /**
     * Changes nothing. Returns the present count, which is the wanted one if there is nothing to do.
     *
     * @throws StartupException if it could not go through to the end
     */
    public int check() {
        int present = describe(names.schedules()).partitions().size();
        if (wanted < present || wanted > MAX_PARTITIONS || wanted % present != 0) {
            throw new StartupException(
                    "There are " + present + " partitions, so the new count must be a multiple of that, such as "
                            + 2 * present + ", and at most " + MAX_PARTITIONS + ".");
        }
        int changelog = describe(names.changelog()).partitions().size();
        int internal = describe(names.internal()).partitions().size();
        if (changelog != present && changelog != wanted) {
            throw new StartupException("The topic " + names.changelog() + " has " + changelog
                    + " partitions. If an earlier run was interrupted, finish it with --partitions " + changelog + ".");
        } else if (internal != present && internal != changelog) {
            throw new StartupException(
                    "The topic " + names.internal() + " has " + internal
                            + " partitions, which 'tarry grow' did not give it. See \"If partitions were added by mistake\" in docs/operating.md.");
        }
        if (present < wanted) {
            requireNoEngine();
            requirePromotionApplied(present);
            List.of(names.changelog(), names.internal(), names.schedules()).forEach(this::requireRights);
        }
        return present;
    }

    /** @param progress is told of each step before it is made */
    public void run(java.util.function.Consumer<String> progress) {
        // Taking the transactional id also shows that it may.
        TransactionalWriter writer = resources.add(TransactionalWriter.open(settings, "grow", TRANSACTION_TIMEOUT));
        int present = check();
        if (present == wanted) {
            return;
        }
        RowMover rows = new RowMover(names.changelog(), present, wanted, admin, finder, writer, progress);
        addPartitions(names.changelog(), progress);
        // From here on none can start.
        requireNoEngine();
        rows.copyToNewPartitions(SavedOffsetsFinder.none(
                describe(names.schedules()).topicId().toString(),
                describe(names.internal()).topicId().toString()));
        addPartitions(names.internal(), progress);
        rows.deleteFromOldPartitions();
        InternalRecordMover records = new InternalRecordMover(
                names, describe(names.internal()).topicId().toString(), wanted, admin, finder, writer);
        for (int partition = 0; partition < present; partition++) {
            records.move(partition, progress);
        }
        addPartitions(names.schedules(), progress);
    }

    @Override
    public void close() {
        resources.close();
    }

    private void addPartitions(String topic, java.util.function.Consumer<String> progress) {
        progress.accept("Adding partitions to " + topic);
        topics.addPartitions(topic, wanted);
    }

    private TopicDescription describe(String topic) {
        TopicDescription found = topics.describe(List.of(topic)).get(topic);
        if (found == null) {
            throw new StartupException("The topic " + topic
                    + " is missing, or Tarry may not describe it. Give grow the engines' settings.");
        }
        return found;
    }

    private void requireNoEngine() {
        if (!topics.clientIdsIn(names.name()).isEmpty()) {
            throw new StartupException("Engines are running in the group " + names.name()
                    + ". Stop them all, and run this again. One that was killed counts until its session has ended.");
        }
    }

    /** Writing a promotion's commands again would let new input overtake them. */
    private void requirePromotionApplied(int partitions) {
        StandbyStatus status = StandbyStatus.requireNoStandby(settings, finder);
        if (status == null
                || !status.internalTopicId()
                        .equals(describe(names.internal()).topicId().toString())) {
            return;
        }
        for (int partition = 0;
                partition < Math.min(partitions, status.lastPromoted().size());
                partition++) {
            if (SavedOffsetsFinder.find(finder, new TopicPartition(names.changelog(), partition))
                            .internal()
                            .offset()
                    < status.lastPromoted().get(partition)) {
                throw new StartupException(
                        "No engine has applied the commands of 'tarry promote' yet. Run the engines until they have caught up, and then grow.");
            }
        }
    }

    private void requireRights(String topic) {
        TopicDescription found = describe(topic);
        Set<AclOperation> allowed = found.authorizedOperations();
        List<AclOperation> needed =
                topic.equals(names.schedules()) ? List.of() : List.of(AclOperation.READ, AclOperation.WRITE);
        if (allowed != null && !allowed.containsAll(needed)) {
            throw new StartupException("Growing needs Read and Write on the topic " + topic
                    + ". Grant them to this Kafka user, and run this again.");
        }
        try {
            if (found.partitions().size() < wanted) {
                admin.call(
                        "check adding partitions",
                        client -> client.createPartitions(
                                        Map.of(topic, NewPartitions.increaseTo(wanted)),
                                        new CreatePartitionsOptions().validateOnly(true))
                                .all());
            }
        } catch (AuthorizationException e) {
            throw new StartupException(
                    "Growing needs Alter on the topic " + topic + ". Grant it to this Kafka user, and run this again.",
                    e);
        }
    }
}
