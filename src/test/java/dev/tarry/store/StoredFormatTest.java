package dev.tarry.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.RoutePatterns;
import dev.tarry.error.Refusal;
import dev.tarry.format.BinaryReader;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.format.LaterFormatException;
import dev.tarry.format.WebhookReport;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.DeclaredStart;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.schedule.cron.CronDialect;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.QueuePosition;
import dev.tarry.store.entry.RecentChanges;
import dev.tarry.store.entry.StoreEntryCodec;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.ZoneId;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Users have these bytes in their topics and folders. A change here needs a new version, and the old one kept. */
class StoredFormatTest {
    private static final HexFormat HEX = HexFormat.of();
    private static final long AT = 1_893_456_000_000L;
    private static final Route ROUTE = new Route("billing");
    private static final ByteString ID = ByteString.utf8("order-42");
    private static final CommandPosition POSITION = new CommandPosition(3, 300, AT - 5_000);
    private static final Message FULL = new Message(
            ByteString.wrap(new byte[] {-1, 0}),
            null,
            List.of(new Header("h", ByteString.EMPTY), new Header("h", null)),
            PayloadCompression.ZSTD,
            7);
    private static final Recurrence CRON = new Recurrence(
            new RepeatPattern.Cron("30 2 * * *", ZoneId.of("Europe/Berlin"), CronDialect.CRONTAB),
            AT + 1,
            9L,
            MissedPolicy.SKIP);
    private static final Recurrence EVERY =
            new Recurrence(new RepeatPattern.Every(1_000), null, null, MissedPolicy.ALL);
    private static final Schedule PLAIN =
            new Schedule(ROUTE, ID, Message.of(ByteString.utf8("hello")), AT, 0, null, null, 0, null, false, 0);
    private static final Schedule REPEATING =
            new Schedule(ROUTE, ID, FULL, AT, 60_000, 5_000L, CRON, 4, null, false, 0);
    private static final Delivery DELIVERY = new Delivery(ROUTE, ID, FULL, AT, 2, 3);

    private final Properties golden = new Properties();
    private final SoftAssertions softly = new SoftAssertions();

    @BeforeEach
    void readGoldenBytes() throws IOException {
        for (String file : List.of("version-1.properties", "version-2.properties", "version-3.properties")) {
            try (InputStream in = getClass().getResourceAsStream(file)) {
                golden.load(in);
            }
        }
    }

    @AfterEach
    void assertAll() {
        softly.assertAll();
    }

    @Test
    void changelogRecordsAreWrittenAndReadAsInVersionOne() {
        Map.of(
                        "pending", new Entry.Pending(PLAIN, POSITION, IfExists.REPLACE),
                        "repeating", new Entry.Pending(REPEATING, POSITION, IfExists.ADD),
                        "marker", new Entry.Marker(ROUTE, ID, POSITION, Set.of()),
                        "tied",
                                new Entry.Marker(
                                        ROUTE,
                                        ID,
                                        POSITION,
                                        Set.of(Entry.MarkerFlag.TIED_WITH_CANCEL, Entry.MarkerFlag.TIED_WITH_SCHEDULE)),
                        "fired", new Entry.Marker(ROUTE, ID, POSITION, Set.of(Entry.MarkerFlag.FIRED)),
                        "wildcard",
                                new Entry.Marker(null, ID, POSITION, Set.of(Entry.MarkerFlag.NOTHING_CANCELLED_YET)),
                        "understudy", new Entry.DeferredKeep(PLAIN, POSITION),
                        "replay", new Entry.Redelivery(ByteString.utf8("t"), DELIVERY, false, AT, AT),
                        "retry", new Entry.Redelivery(ByteString.utf8("t"), DELIVERY, true, AT, AT),
                        "bookmark", new Entry.SavedOffsets(POSITION, new CommandPosition(-1, -1, 0)))
                .forEach((name, entry) -> {
                    byte[] key = matches("changelog." + name + ".key", StoreEntryCodec.key(entry));
                    byte[] value = matches("changelog." + name + ".value", StoreEntryCodec.value(entry, 5));
                    softly.assertThat(StoreEntryCodec.read(key, new BinaryReader(value), null))
                            .isEqualTo(entry);
                });
    }

    @Test
    void theTopicIdsOfSavedOffsetsFollowTheirVersionOneBytes() {
        Entry entry = new Entry.SavedOffsets(POSITION, new CommandPosition(-1, -1, 0), "in", "");
        byte[] value = matches("changelog.bookmark-with-topic-ids.value", StoreEntryCodec.value(entry, 5));
        assertThat(value)
                .startsWith(StoreEntryCodec.value(new Entry.SavedOffsets(POSITION, new CommandPosition(-1, -1, 0)), 5));
        assertThat(StoreEntryCodec.read(StoreEntryCodec.key(entry), new BinaryReader(value), null))
                .isEqualTo(entry);
    }

    @Test
    void internalCommandsAreWrittenAndReadAsInVersionOne() {
        Command.Submit submit =
                new Command.Submit(ROUTE, ID, FULL, new RequestedTiming(AT, 1L, EVERY, 2L, 3L, 4), IfExists.KEEP);
        Map.of(
                        "greeting", new InternalCommand.Ping(),
                        "schedule", new InternalCommand.ForwardedSchedule(POSITION, REPEATING, IfExists.KEEP),
                        "cancel", new InternalCommand.ForwardedCancel(POSITION, new Command.Cancel(null, ID)),
                        "connection-submit", new InternalCommand.ConnectionCommand(submit),
                        "connection-cancel", new InternalCommand.ConnectionCommand(new Command.Cancel(ROUTE, ID)),
                        "fire-now", new InternalCommand.FireNow(ROUTE, ID, false),
                        "replay", new InternalCommand.Replay(DELIVERY),
                        "retry", new InternalCommand.Retry(DELIVERY, 1_000))
                .forEach((name, internalCommand) -> softly.assertThat(InternalCommandCodec.decode(
                                matches("internal." + name, InternalCommandCodec.encode(internalCommand))))
                        .isEqualTo(internalCommand));
    }

    @Test
    void repetitionsThatVersionOneCannotHoldAreWrittenAndReadAsInVersionTwo() {
        ZoneId berlin = ZoneId.of("Europe/Berlin");
        Map.of(
                        "last-weekday", RepeatPattern.Cron.checked("0 18 LW * *", berlin, CronDialect.CRONTAB),
                        "spring", RepeatPattern.Cron.checked("0 0 8 1-7 * SAT", berlin, CronDialect.SPRING),
                        "quartz", RepeatPattern.Cron.checked("0 0 8 ? * 2 2030", berlin, CronDialect.CRONTAB),
                        "months", new RepeatPattern.Months(3, berlin, AT - 1),
                        "rule", new RepeatPattern.Rule("FREQ=WEEKLY;INTERVAL=2\nEXDATE:20300115", berlin, AT))
                .forEach((name, pattern) -> {
                    Recurrence recurrence = new Recurrence(pattern, AT + 1, 9L, MissedPolicy.SKIP);
                    Schedule schedule =
                            new Schedule(ROUTE, ID, PLAIN.message(), AT, 0, null, recurrence, 4, null, false, 0);
                    Entry pending = new Entry.Pending(schedule, POSITION, IfExists.REPLACE);
                    byte[] value = matches("v2.changelog." + name, StoreEntryCodec.value(pending, 5));
                    softly.assertThat(StoreEntryCodec.read(StoreEntryCodec.key(pending), new BinaryReader(value), null))
                            .isEqualTo(pending);
                    InternalCommand forwarded =
                            new InternalCommand.ForwardedSchedule(POSITION, schedule, IfExists.KEEP);
                    softly.assertThat(InternalCommandCodec.decode(
                                    matches("v2.internal." + name, InternalCommandCodec.encode(forwarded))))
                            .isEqualTo(forwarded);
                });
    }

    @Test
    void pausesMovesAndChangesAreWrittenAndReadAsInVersionTwo() {
        Map.of("paused", PLAIN.withPaused(true), "moved", REPEATING.movedTo(AT + 7))
                .forEach((name, schedule) -> {
                    Entry pending = new Entry.Pending(schedule, POSITION, IfExists.REPLACE);
                    byte[] value = matches("v2.changelog." + name, StoreEntryCodec.value(pending, 5));
                    softly.assertThat(StoreEntryCodec.read(StoreEntryCodec.key(pending), new BinaryReader(value), null))
                            .isEqualTo(pending);
                });
        Map.of(
                        "change",
                        new InternalCommand.ForwardedChange(
                                POSITION, new Command.Change(ROUTE, ID, AT, null, false, null)),
                        "update",
                        new InternalCommand.ForwardedSchedule(POSITION, PLAIN, IfExists.UPDATE),
                        "connection",
                        new InternalCommand.ConnectionCommand(
                                REPEATING.movedTo(AT + 7).withPaused(true).toSubmit()))
                .forEach((name, internalCommand) -> softly.assertThat(InternalCommandCodec.decode(
                                matches("v2.internal." + name, InternalCommandCodec.encode(internalCommand))))
                        .isEqualTo(internalCommand));
        softly.assertThat(
                        StoreEntryCodec.value(new Entry.Pending(PLAIN.movedTo(AT + 7), POSITION, IfExists.REPLACE), 5)[
                                0])
                .isEqualTo((byte) 1);
    }

    @Test
    void recentChangesFollowTheBytesThatEarlierReleasesRead() {
        CommandPosition later = new CommandPosition(1, 9, AT - 4_000);
        List<RecentChanges.Item> items = List.of(
                new RecentChanges.Change(later, AT, new Command.Change(ROUTE, ID, AT + 1, null, true, null)),
                new RecentChanges.Change(later, AT, new Command.Change(ROUTE, ID, null, null, null, 60_000L)),
                new RecentChanges.Update(later, PLAIN));
        Entry.Pending pending = new Entry.Pending(PLAIN, later, IfExists.REPLACE);
        Entry.Marker marker = new Entry.Marker(ROUTE, ID, POSITION, Set.of(Entry.MarkerFlag.FIRED));
        Map.of(
                        "on-pending",
                                pending.with(
                                        new RecentChanges(new Entry.Pending(PLAIN, POSITION, IfExists.KEEP), 1, items)),
                        "on-marker", pending.with(new RecentChanges(marker, 0, items)),
                        "on-nothing", pending.with(new RecentChanges(null, 0, items)),
                        "on-itself", marker.with(new RecentChanges(marker, 2, items.subList(0, 2))))
                .forEach((name, entry) -> {
                    byte[] value = matches("v2.changelog.recent." + name, StoreEntryCodec.value(entry, 5));
                    softly.assertThat(value).startsWith(StoreEntryCodec.value(entry.with(null), 5));
                    softly.assertThat(StoreEntryCodec.read(StoreEntryCodec.key(entry), new BinaryReader(value), null))
                            .isEqualTo(entry);
                });
    }

    @Test
    void cancelsOfRetriesChangesByADurationAndExtraRunsNeedNoLaterVersion() {
        Entry entry = new Entry.RetryCancel(ROUTE, ID, AT, AT - 1, AT).exempting(AT - 2);
        byte[] key = matches("v2.changelog.retry-cancel.key", StoreEntryCodec.key(entry));
        byte[] value = matches("v2.changelog.retry-cancel.value", StoreEntryCodec.value(entry, 5));
        softly.assertThat(StoreEntryCodec.read(key, new BinaryReader(value), null))
                .isEqualTo(entry);
        Entry retry = new Entry.Redelivery(ByteString.utf8("t"), DELIVERY, true, AT, AT - 1_000);
        byte[] retryValue = matches("v2.changelog.retry.value", StoreEntryCodec.value(retry, 5));
        softly.assertThat(StoreEntryCodec.read(StoreEntryCodec.key(retry), new BinaryReader(retryValue), null))
                .isEqualTo(retry);
        Map.of(
                        "cancel-retries",
                                new InternalCommand.ForwardedCancel(POSITION, new Command.Cancel(ROUTE, ID, true)),
                        "change-by",
                                new InternalCommand.ForwardedChange(
                                        POSITION, new Command.Change(ROUTE, ID, null, null, true, 60_000L)),
                        "fire-extra", new InternalCommand.FireNow(ROUTE, ID, true))
                .forEach((name, internalCommand) -> softly.assertThat(InternalCommandCodec.decode(
                                matches("v2.internal." + name, InternalCommandCodec.encode(internalCommand))))
                        .isEqualTo(internalCommand));
    }

    @Test
    void teamInputsNeedVersionThree() {
        CommandPosition position =
                new CommandPosition(CommandPosition.firstPartitionOf("AAAAAAAAAAAAAAAAAAAAAg") + 2, 7, AT);
        RoutePatterns within = RoutePatterns.parse("shop.*,topic:orders");
        Map.of(
                        "wildcard-within",
                        new Entry.Marker(null, ID, position, Set.of()).onlyWithin(within),
                        "team-input-offset",
                        new Entry.TeamInputOffset("shop.in", position, true))
                .forEach((name, entry) -> {
                    byte[] key = matches("v3.changelog." + name + ".key", StoreEntryCodec.key(entry));
                    byte[] value = matches("v3.changelog." + name + ".value", StoreEntryCodec.value(entry, 5));
                    softly.assertThat(StoreEntryCodec.read(key, new BinaryReader(value), null))
                            .isEqualTo(entry);
                });
        InternalCommand cancel = new InternalCommand.FromTeamInput(
                "shop",
                "shop.in",
                2,
                true,
                false,
                new InternalCommand.ForwardedCancel(position, new Command.Cancel(null, ID), within));
        softly.assertThat(InternalCommandCodec.decode(
                        matches("v3.internal.cancel-within", InternalCommandCodec.encode(cancel))))
                .isEqualTo(cancel);
    }

    @Test
    void dedupeNeedsVersionThree() {
        Schedule schedule = PLAIN.withDedupe(60_000);
        Map.of(
                        "dedupe", new Entry.Pending(schedule, POSITION, IfExists.KEEP),
                        "remembered-id", new Entry.RememberedId(ROUTE, ID, AT),
                        "marker-beside",
                                new Entry.Marker(ROUTE, ID, POSITION, Set.of(Entry.MarkerFlag.BESIDE_SCHEDULE)))
                .forEach((name, entry) -> {
                    byte[] key = matches("v3.changelog." + name + ".key", StoreEntryCodec.key(entry));
                    byte[] value = matches("v3.changelog." + name + ".value", StoreEntryCodec.value(entry, 5));
                    softly.assertThat(StoreEntryCodec.read(key, new BinaryReader(value), null))
                            .isEqualTo(entry);
                });
        Map.of(
                        "dedupe",
                        new InternalCommand.ForwardedSchedule(POSITION, schedule, IfExists.KEEP),
                        "remember",
                        new InternalCommand.Remember(ROUTE, ID, AT),
                        "rewritten",
                        new InternalCommand.Rewritten(AT, new InternalCommand.FireNow(ROUTE, ID, false)),
                        "connection-dedupe",
                        new InternalCommand.ConnectionCommand(schedule.toSubmit()))
                .forEach((name, command) -> softly.assertThat(InternalCommandCodec.decode(
                                matches("v3.internal." + name, InternalCommandCodec.encode(command))))
                        .isEqualTo(command));
    }

    @Test
    void rememberedIdsAreInTheColumnFamilyOfTheRoutesQueues() {
        assertThat(IntStream.range(0, 18)
                        .filter(queue -> RocksKeys.isByTime(RocksKeys.row(queue, QueuePosition.START))))
                .containsExactly(8, 16, 17);
    }

    @Test
    void aWebhooksReportIsWrittenAndReadAsInVersionOne() {
        WebhookReport report = new WebhookReport("b", ROUTE, "u", null, "f", 5);

        assertThat(HEX.formatHex(report.bytes())).isEqualTo("0101620762696c6c696e67017500016605");
        assertThat(WebhookReport.read(report.bytes())).isEqualTo(report);
    }

    @Test
    void aForwardedUpdateHasItsDeclaredStartAfterAllThatTheLastReleaseReads() {
        InternalCommand plain = new InternalCommand.ForwardedSchedule(POSITION, REPEATING, IfExists.UPDATE);
        InternalCommand declared = new InternalCommand.ForwardedSchedule(
                POSITION, REPEATING.withDeclaredStart(new DeclaredStart(true, false, 5)), IfExists.UPDATE);
        byte[] before = InternalCommandCodec.encode(plain);
        byte[] bytes = InternalCommandCodec.encode(declared);
        softly.assertThat(bytes).startsWith(before).endsWith(1, 5).hasSize(before.length + 2);
        softly.assertThat(InternalCommandCodec.decode(bytes)).isEqualTo(declared);
    }

    @Test
    void everyRecordThatHoldsARepetitionHasTheVersionThatItNeeds() {
        Map.of(
                        new RepeatPattern.Months(1, ZoneId.of("UTC"), null),
                        2,
                        RepeatPattern.Cron.checked("0 0 15 ? * 2-6 *", ZoneId.of("UTC"), CronDialect.CRONTAB),
                        1)
                .forEach((pattern, version) -> {
                    Recurrence recurrence = new Recurrence(pattern, null, null, MissedPolicy.ONCE);
                    Schedule schedule = new Schedule(ROUTE, ID, FULL, AT, 0, null, recurrence, 1, null, false, 0);
                    InternalCommand connection = new InternalCommand.ConnectionCommand(schedule.toSubmit());
                    softly.assertThat(InternalCommandCodec.decode(InternalCommandCodec.encode(connection)))
                            .isEqualTo(connection);
                    softly.assertThat(List.of(
                                    StoreEntryCodec.value(new Entry.Pending(schedule, POSITION, IfExists.ADD), 5),
                                    StoreEntryCodec.value(new Entry.DeferredKeep(schedule, POSITION), 5),
                                    InternalCommandCodec.encode(
                                            new InternalCommand.ForwardedSchedule(POSITION, schedule, IfExists.ADD)),
                                    InternalCommandCodec.encode(connection)))
                            .allMatch(bytes -> bytes[0] == version);
                });
    }

    @Test
    void theStateDirectoryIsWrittenAsInVersionOne(@TempDir Path folder) {
        try (SharedRocksOptions budget = new SharedRocksOptions(1);
                PartitionStore store = open(new RocksDatabase(folder, budget))) {
            ScheduleStore schedules = new ScheduleStore(store, store::put);
            schedules.put(new Entry.Marker(null, ID, POSITION, Set.of()));
            for (int commit = 0; commit < 5; commit++) {
                schedules.put(new Entry.Pending(PLAIN, POSITION, IfExists.REPLACE));
                store.commit(41L, store.upToDateAtMs());
            }
            Map<String, String> written = new TreeMap<>();
            for (int queue : List.of(0, RocksKeys.FIRST_ROUTE_QUEUE)) {
                store.database()
                        .scan(
                                RocksKeys.row(queue, QueuePosition.START),
                                RocksKeys.metadata(Integer.MAX_VALUE),
                                (key, value) -> written.put(HEX.formatHex(key), HEX.formatHex(value)));
            }
            assertThat(written).isEqualTo(goldenState());
        }
    }

    @Test
    void theStateDirectoryIsReadAsInVersionOne(@TempDir Path folder) {
        try (SharedRocksOptions budget = new SharedRocksOptions(1)) {
            RocksDatabase database = new RocksDatabase(folder, budget);
            WriteBatchEncoder batch = database.batch(0);
            goldenState().forEach((key, value) -> batch.put(HEX.parseHex(key), HEX.parseHex(value)));
            database.write(batch);
            try (PartitionStore store = open(database)) {
                assertThat(store.changelogOffset()).isEqualTo(41);
                assertThat(store.committed().find(ROUTE, ID)).isEqualTo(PLAIN);
                assertThat(store.committed().counts()).isEqualTo(Map.of(ROUTE, 1L));
                assertThat(new ScheduleStore(store, store::put).wildcard(ID, null))
                        .isNotNull();
            }
        }
    }

    @Test
    void enumsKeepTheOrdinalsThatAreStored() {
        assertThat(PayloadCompression.values()).extracting(Enum::name).startsWith("NONE", "GZIP", "LZ4", "ZSTD");
        assertThat(CronDialect.values()).extracting(Enum::name).startsWith("CRONTAB", "SPRING", "QUARTZ");
        assertThat(MissedPolicy.values()).extracting(Enum::name).startsWith("ONCE", "ALL", "SKIP");
        assertThat(IfExists.values()).extracting(Enum::name).startsWith("REPLACE", "KEEP", "ADD");
    }

    @Test
    void aLaterVersionIsToldFromStrayText() {
        assertThatThrownBy(() -> StoreEntryCodec.kindOf(new byte[] {4})).isInstanceOf(LaterFormatException.class);
        assertThatThrownBy(() ->
                        InternalCommandCodec.decode(ByteString.utf8("hello").array()))
                .isInstanceOf(Refusal.class);
    }

    /** This seed puts the id in the first page to be written, and with no heap to spare, eight changes write it. */
    private static PartitionStore open(RocksDatabase database) {
        Manifest manifest = Objects.requireNonNullElse(Manifest.read(database), new Manifest("changelog", AT));
        return new PartitionStore(database, manifest, new IdIndex(database, 27, () -> 0), 0);
    }

    private Map<String, String> goldenState() {
        return golden.stringPropertyNames().stream()
                .filter(name -> name.startsWith("state."))
                .collect(Collectors.toMap(name -> name.substring("state.".length()), golden::getProperty));
    }

    private byte[] matches(String name, byte[] written) {
        softly.assertThat(HEX.formatHex(written)).as(name).isEqualTo(golden.getProperty(name));
        return written;
    }
}
