package dev.tarry.http.deadletters;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tarry.config.Settings;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandDecoder;
import dev.tarry.format.CommandHeaders;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.DeliveryRecords;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.RecordParts;
import dev.tarry.http.server.ApiJson;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Delivery;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import dev.tarry.topics.TopicState;
import dev.tarry.topics.routes.RouteTopicCache;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Works out which dead letters of one request would not be delivered if they were replayed now. It changes nothing. */
public final class ReplayForecast {
    private static final long STATE_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    private enum Fate {
        REFUSED("will be refused again"),
        UNAVAILABLE("will wait for a topic that cannot be written, for at most route.hold"),
        PAUSED("will wait until a route is resumed");

        final String text;

        Fate(String text) {
            this.text = text;
        }
    }

    /** @param reason that of the first of them */
    private record Group(int letters, String reason) {}

    private final CommandDecoder decoder;
    private final RouteTopicCache directory;
    private final RouteControlLookup controls;
    private final Map<Fate, Group> groups = new EnumMap<>(Fate.class);
    private long waitLeftNanos = STATE_WAIT_NANOS;

    public ReplayForecast(Settings settings, RouteTopicCache directory, RouteControlLookup controls) {
        this.decoder = new CommandDecoder(settings, null, () -> ByteString.utf8("new"), null);
        this.directory = directory;
        this.controls = controls;
    }

    void add(DeadLetter letter) {
        try {
            if (letter.wasRefused()) {
                checkRecord(letter.original());
            } else {
                Delivery delivery = letter.delivery();
                byte[] payload = ByteString.unwrap(delivery.message().payload());
                checkRoute(
                        delivery.route(),
                        DeliveryRecords.recordBytes(
                                delivery.key().array(), payload, DeliveryRecords.headers(delivery)));
            }
        } catch (Refusal refusal) {
            count(Fate.REFUSED, refusal.getMessage());
        }
    }

    /** For a letter that is replayed as this command. */
    void add(Command command) {
        ProducerRecord<byte[], byte[]> record = CommandHeaders.write(command, "", null);
        try {
            checkRecord(new RecordParts(record.key(), record.value(), record.headers()));
        } catch (Refusal refusal) {
            count(Fate.REFUSED, refusal.getMessage());
        }
    }

    /** As texts for people. */
    void addWarningsTo(ObjectNode answer) {
        groups.forEach((fate, group) -> {
            String start = group.letters == 1
                    ? "1 letter " + fate.text
                    : group.letters + " letters " + fate.text + ", for example";
            ApiJson.warn(answer, start + ": " + group.reason);
        });
    }

    /** As counts, which the console adds up over the steps of a replay. */
    void addCountsTo(ObjectNode answer) {
        ArrayNode forecast = answer.putArray("forecast");
        groups.forEach((fate, group) -> forecast.addObject()
                .put("fate", fate.name().toLowerCase(Locale.ROOT))
                .put("text", fate.text)
                .put("letters", group.letters)
                .put("reason", group.reason));
    }

    private void checkRecord(RecordParts record) {
        long nowMs = System.currentTimeMillis();
        CommandPosition position = new CommandPosition(0, 0, nowMs);
        if (decoder.decodeInput(record.key(), record.value(), record.headers(), position, nowMs)
                instanceof InternalCommand.ForwardedSchedule added) {
            Schedule planned = added.schedule();
            Long expireAfterMs = planned.expireAfterMs();
            if (planned.recurrence() == null && expireAfterMs != null && nowMs - planned.dueAtMs() > expireAfterMs) {
                throw new Refusal(ErrorCode.EXPIRED, "its time is further in the past than its expire_after");
            }
            checkRoute(planned.route(), 0);
        }
    }

    private void checkRoute(Route route, long recordBytes) {
        directory.check(route);
        // Asking for the state of a route's missing topic would create it.
        boolean ask = route.isUserTopic()
                || directory.isUnavailable(route, false)
                || directory.routes().contains(route);
        TopicState state = ask ? stateOf(route) : new TopicState.Unknown();
        if (state instanceof TopicState.Ready ready && recordBytes > ready.maxRecordBytes()) {
            count(Fate.REFUSED, "it is larger than the max.message.bytes of " + ready.topic());
        } else if (controls.of(route).paused()) {
            count(Fate.PAUSED, Refusal.quote(route) + " is paused");
        } else if (state instanceof TopicState.Unavailable unavailable) {
            count(
                    unavailable.code() == ErrorCode.ROUTE_UNAVAILABLE ? Fate.UNAVAILABLE : Fate.REFUSED,
                    unavailable.reason());
        }
    }

    private TopicState stateOf(Route route) {
        long startNanos = System.nanoTime();
        directory.awaitProblem(route, false, startNanos + waitLeftNanos);
        waitLeftNanos -= System.nanoTime() - startNanos;
        return directory.state(route, false);
    }

    private void count(Fate fate, String reason) {
        groups.merge(fate, new Group(1, reason), (first, next) -> new Group(first.letters + 1, first.reason));
    }
}
