package dev.tarry.http.deadletters;

import dev.tarry.audit.AuditLog;
import dev.tarry.audit.AuditedAction;
import dev.tarry.error.Refusal;
import dev.tarry.format.DeadLetter;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.RecordParts;
import dev.tarry.http.server.WriteFutures;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Delivery;
import dev.tarry.topics.writer.CommandWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.function.Supplier;

/** The dead letters of one replay request. Each is checked as it is added, and all are sent together. */
final class ReplayBatch {
    private final CommandWriter writer;
    private final AuditLog.Caller audit;
    private final DeadLetterAccess access;
    private final List<Replay> replays = new ArrayList<>();

    private record Replay(String position, DeadLetter letter, Supplier<Future<?>> send) {}

    /** @param positions of the letters that Kafka has taken */
    record Sent(List<String> positions, List<Refusal> failures) {}

    ReplayBatch(CommandWriter writer, AuditLog.Caller audit, DeadLetterAccess access) {
        this.writer = writer;
        this.audit = audit;
        this.access = access;
    }

    /** @throws Refusal if the letter cannot be replayed, or not by this caller */
    void add(String position, DeadLetter letter, ReplayForecast forecast) {
        letter.checkReplayable();
        if (letter.input() != null) {
            Command command = access.commandFromInput(letter, letter.input());
            replays.add(new Replay(position, letter, () -> writer.submit(command)));
            forecast.add(command);
        } else {
            access.checkReplay(letter);
            replays.add(new Replay(position, letter, sender(letter)));
            forecast.add(letter);
        }
    }

    int size() {
        return replays.size();
    }

    Sent send() {
        List<Future<?>> writes = new ArrayList<>();
        replays.forEach(replay -> writes.add(replay.send().get()));
        Sent sent = new Sent(new ArrayList<>(), new ArrayList<>());
        for (int i = 0; i < replays.size(); i++) {
            Replay replay = replays.get(i);
            AuditedAction action = AuditedAction.replay(replay.position(), replay.letter());
            try {
                WriteFutures.await(writes.get(i));
                sent.positions().add(replay.position());
                audit.log(action, "accepted");
            } catch (Refusal refusal) {
                sent.failures().add(refusal);
                audit.logFailure(action, refusal);
            }
        }
        return sent;
    }

    private Supplier<Future<?>> sender(DeadLetter letter) {
        if (letter.wasRefused()) {
            RecordParts original = letter.original();
            return () -> writer.resubmit(original.key(), original.value(), original.headers());
        }
        Delivery delivery = letter.delivery();
        return () -> writer.send(delivery.id(), new InternalCommand.Replay(delivery));
    }
}
