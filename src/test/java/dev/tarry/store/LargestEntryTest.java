package dev.tarry.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.Settings;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.MissedPolicy;
import dev.tarry.schedule.PayloadCompression;
import dev.tarry.schedule.Recurrence;
import dev.tarry.schedule.RepeatPattern;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.store.entry.Entry;
import dev.tarry.store.entry.RecentChanges;
import dev.tarry.store.entry.StoreEntryCodec;
import dev.tarry.topics.setup.TopicSizes;
import java.time.ZoneId;
import java.util.Collections;
import java.util.Map;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A changelog record that its topic refused would fail every transaction. */
class LargestEntryTest {
    private static final int HEADERS = 10_000;
    private static final long LATE_MS = 1L << 45;

    @ParameterizedTest
    @ValueSource(ints = {200_000, 950_272, 2_600_000, 64 << 20})
    void theLargestScheduleWithItsRecentChangesFitsTheSmallestChangelogThatIsAccepted(int limit) {
        int half = limit / HEADERS / 2;
        Header header = new Header("n".repeat(half), ByteString.wrap(new byte[half]));
        Message message = new Message(
                ByteString.EMPTY,
                ByteString.wrap(new byte[limit - 2 * half * HEADERS]),
                Collections.nCopies(HEADERS, header),
                PayloadCompression.NONE,
                Integer.MAX_VALUE);
        String rule = "RRULE:FREQ=DAILY\nEXDATE:20300101T000000Z" + ",20300101T000000Z".repeat(585);
        Recurrence recurrence = new Recurrence(
                new RepeatPattern.Rule(rule, ZoneId.of("America/Argentina/ComodRivadavia"), LATE_MS),
                LATE_MS,
                LATE_MS,
                MissedPolicy.SKIP);
        Schedule schedule = new Schedule(
                Route.toTopic("t".repeat(249)),
                ByteString.wrap(new byte[512]),
                message,
                LATE_MS,
                LATE_MS,
                LATE_MS,
                recurrence,
                LATE_MS,
                LATE_MS,
                true,
                0);
        Entry entry = new Entry.Pending(schedule, new CommandPosition(1_000, LATE_MS, LATE_MS), IfExists.UPDATE);

        long bytes = DeliveryRecords.recordBytes(
                StoreEntryCodec.key(entry), StoreEntryCodec.value(entry, 1), new RecordHeaders());

        assertThat(bytes + RecentChanges.MAX_BYTES).isBetween((long) limit, (long)
                TopicSizes.needed(Settings.of(Map.of("limits.record.bytes", "" + limit))));
    }
}
