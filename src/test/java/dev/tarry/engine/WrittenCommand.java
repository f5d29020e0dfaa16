package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.START_MS;

import dev.tarry.fixtures.TestKafka;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.clients.producer.ProducerRecord;

/**
 * A command as a sender wrote it.
 *
 * @param serial its payload, if it is a schedule
 * @param ms how long after {@code atMs} it asks to fire, or by how much it moves the schedule
 * @param everyMs 0 unless it is a schedule that repeats
 */
record WrittenCommand(int serial, Kind kind, String route, String id, int partition, long atMs, long ms, long everyMs) {
    /** Of every repetition. */
    static final int COUNT = 6;

    enum Kind {
        REPLACE,
        KEEP,
        UPDATE,
        ADD,
        CANCEL,
        CANCEL_ON_EVERY_ROUTE,
        FIRE_AT,
        DELAY,
        BY,
        PAUSE,
        RESUME;

        boolean isSchedule() {
            return this == REPLACE || this == KEEP || this == UPDATE || this == ADD;
        }

        boolean isCancel() {
            return this == CANCEL || this == CANCEL_ON_EVERY_ROUTE;
        }
    }

    ProducerRecord<byte[], byte[]> toRecord() {
        List<String> headers = new ArrayList<>();
        if (kind != Kind.CANCEL_ON_EVERY_ROUTE) {
            headers.addAll(List.of("tarry-route", route));
        }
        if (!kind.isSchedule() && !kind.isCancel()) {
            headers.addAll(List.of("tarry-kind", "change"));
        }
        String fireAt = Long.toString(atMs + ms);
        headers.addAll(
                switch (kind) {
                    case REPLACE, KEEP, UPDATE, ADD -> List.of("tarry-fire-at", fireAt, "tarry-if-exists", kind.name());
                    case CANCEL, CANCEL_ON_EVERY_ROUTE -> List.<String>of();
                    case FIRE_AT -> List.of("tarry-fire-at", fireAt);
                    case DELAY -> List.of("tarry-delay", ms + "ms");
                    case BY -> List.of("tarry-by", ms + "ms");
                    case PAUSE, RESUME -> List.of("tarry-paused", Boolean.toString(kind == Kind.PAUSE));
                });
        if (everyMs > 0) {
            // With missed=all, what is delivered does not depend on how long the lag holds it back.
            headers.addAll(List.of("tarry-every", everyMs + "ms", "tarry-count", "" + COUNT, "tarry-missed", "all"));
        }
        String payload = kind.isSchedule() ? Integer.toString(serial) : null;
        return TestKafka.record(NAMES.schedules(), null, id, payload, headers.toArray(String[]::new));
    }

    /** With times counted from the test's start. */
    @Override
    public String toString() {
        String what = switch (kind) {
            case CANCEL, CANCEL_ON_EVERY_ROUTE, PAUSE, RESUME -> "";
            case BY -> " " + ms;
            default -> " due " + (atMs + ms - START_MS) + (everyMs > 0 ? " every " + everyMs : "");
        };
        return "#" + serial + " at " + (atMs - START_MS) + " on " + partition + ": " + route + " " + kind + what;
    }
}
