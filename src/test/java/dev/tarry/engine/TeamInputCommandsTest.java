package dev.tarry.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.config.RoutePatterns;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.format.InternalCommand;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import dev.tarry.schedule.Schedule;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a task does with commands that come from team inputs. */
class TeamInputCommandsTest {
    private static final int SHOP_INPUT = CommandPosition.firstPartitionOf("shop");
    private static final int BANK_INPUT = CommandPosition.firstPartitionOf("bank");
    private static final ByteString ID = ByteString.utf8(TopologyDriverFixture.idAt(0, 0));

    private final TopologyDriverFixture engine = new TopologyDriverFixture();
    private long internalOffset = 10;

    @AfterEach
    void close() {
        engine.close();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aCancelWithNoRouteEndsItsIdOnItsInputsRoutesAlone(boolean cancelArrivesFirst) {
        InternalCommand cancel = cancelWithin(new CommandPosition(SHOP_INPUT, 0, engine.nowMs), "shop.*");
        if (cancelArrivesFirst) {
            send(cancel);
        }
        for (String route : List.of("shop.a", "shop.b", "bank")) {
            send(schedule(new CommandPosition(1, internalOffset, engine.nowMs - 5), route));
        }
        if (!cancelArrivesFirst) {
            send(cancel);
        }
        engine.advance(2_000);
        assertThat(engine.delivered("shop.a")).isEmpty();
        assertThat(engine.delivered("shop.b")).isEmpty();
        assertThat(engine.delivered("bank")).hasSize(1);
    }

    @Test
    void twoInputsCancelsOfOneIdAreBothKeptThroughARestartAndThenDropped() {
        send(cancelWithin(new CommandPosition(SHOP_INPUT, 0, engine.nowMs), "shop.*"));
        send(cancelWithin(new CommandPosition(BANK_INPUT, 0, engine.nowMs + 1), "bank"));
        restart();
        for (String route : List.of("shop.a", "bank", "mail")) {
            send(schedule(new CommandPosition(1, internalOffset, engine.nowMs - 5_000), route));
        }
        assertThat(pendingAfterCommit()).isEqualTo(1);

        engine.settled = true;
        engine.advance(200);
        engine.settled = false;
        send(schedule(new CommandPosition(1, internalOffset, engine.nowMs - 5_000), "bank"));
        assertThat(pendingAfterCommit()).isEqualTo(2);
    }

    @Test
    void aMarkerThatWaitsForOneInputDoesNotKeepThoseBehindIt() {
        engine.hasTeamInput = true;
        CommandPosition waits = new CommandPosition(1, 0, engine.nowMs);
        send(new InternalCommand.ForwardedCancel(waits, new Command.Cancel(new Route("shop.a"), ID)));
        engine.advance(90_000);
        send(new InternalCommand.ForwardedCancel(
                new CommandPosition(1, 1, engine.nowMs), new Command.Cancel(new Route("bank"), ID)));
        engine.settledPositions = position -> !position.equals(waits);
        engine.advance(200);

        engine.settledPositions = position -> false;
        for (String route : List.of("shop.a", "bank")) {
            send(schedule(new CommandPosition(0, internalOffset, waits.appendedAtMs() - 1), route));
        }
        engine.advance(2_000);
        assertThat(engine.delivered("shop.a")).as("its marker is kept").isEmpty();
        assertThat(engine.delivered("bank")).as("its marker was dropped").hasSize(1);
    }

    @Test
    void whatIsCopiedAgainAfterTheGroupsOffsetsWereLostIsSkipped() {
        InternalCommand first =
                fromShop(schedule(new CommandPosition(SHOP_INPUT, 7, engine.nowMs), "shop.a"), true, false);
        send(first);
        engine.settled = true;
        engine.advance(2_000);
        assertThat(engine.delivered("shop.a")).hasSize(1);
        restart();

        send(fromShop(schedule(new CommandPosition(SHOP_INPUT, 5, engine.nowMs), "shop.a"), false, false));
        send(first);
        engine.advance(2_000);
        assertThat(engine.delivered("shop.a")).isEmpty();

        // After an unclean leader election, an old offset holds a new record.
        send(fromShop(schedule(new CommandPosition(SHOP_INPUT, 6, engine.nowMs), "shop.a"), true, false));
        engine.advance(2_000);
        assertThat(engine.delivered("shop.a")).hasSize(1);
    }

    @Test
    void aRecordsSecondCommandForItsQuotedIdIsAppliedOnce() {
        ByteString quoted = ByteString.utf8('"' + ID.text() + '"');
        Route route = new Route("shop.a");
        CommandPosition position = new CommandPosition(SHOP_INPUT, 0, engine.nowMs);
        InternalCommand second =
                fromShop(new InternalCommand.ForwardedCancel(position, new Command.Cancel(route, quoted)), true, true);
        engine.settled = true;
        send(schedule(new CommandPosition(1, 0, engine.nowMs - 5), "shop.a", quoted));
        send(fromShop(new InternalCommand.ForwardedCancel(position, new Command.Cancel(route, ID)), true, false));
        send(second);
        assertThat(pendingAfterCommit()).isZero();

        send(schedule(new CommandPosition(1, 1, engine.nowMs), "shop.a", quoted));
        send(second);
        assertThat(pendingAfterCommit()).isEqualTo(1);
    }

    @Test
    void aForwardedChangeThatIsRefusedBecomesALetterOfItsInput() {
        send(schedule(new CommandPosition(SHOP_INPUT, 0, engine.nowMs), "shop.a"));
        Command.Change tooFar = new Command.Change(
                new Route("shop.a"),
                ID,
                null,
                null,
                null,
                Duration.ofDays(3_650).toMillis());
        send(fromShop(
                new InternalCommand.ForwardedChange(new CommandPosition(SHOP_INPUT, 1, engine.nowMs), tooFar),
                true,
                false));
        assertThat(engine.read(TopologyDriverFixture.NAMES.deadLetters()))
                .singleElement()
                .extracting(letter -> Stream.of("tarry-route", "tarry-input", "tarry-source")
                        .map(name -> TopologyDriverFixture.header(letter, name))
                        .toList())
                .isEqualTo(List.of("shop.a", "shop", "shop.in-0@1"));
    }

    @Test
    void aScannedCancelEndsNothingEarlyWhileAnEarlierCommandMayLieInATeamInput() {
        try (LaggingInput input = new LaggingInput(2)) {
            String id = input.newId();
            String topic = TopologyDriverFixture.NAMES.schedules();
            input.append(0, TestKafka.record(topic, 0, id, "v", "tarry-route", "r", "tarry-delay", "5s"));
            input.catchUp();
            input.advance(100);
            input.append(1, TestKafka.record(topic, 1, id, null, "tarry-route", "r"));
            for (boolean copied : List.of(false, true)) {
                input.engine.teamInputsAreCopied = copied;
                for (int step = 0; step < 20; step++) {
                    input.scan();
                    input.advance(300);
                }
                assertThat(input.engine.state().pending()).isEqualTo(copied ? 0 : 1);
            }
            assertThat(input.engine.delivered("r")).isEmpty();
        }
    }

    private void restart() {
        engine.advance(200);
        engine.advance(200);
        engine.restart();
        engine.holdBackMs = 0;
    }

    private long pendingAfterCommit() {
        engine.advance(1);
        return engine.state().pending();
    }

    private void send(InternalCommand command) {
        engine.pipeInternal(internalOffset++, command);
    }

    private static InternalCommand fromShop(
            InternalCommand.Forwardable command, boolean hasAppendTime, boolean isForQuotedId) {
        return new InternalCommand.FromTeamInput("shop", "shop.in", 0, hasAppendTime, isForQuotedId, command);
    }

    private static InternalCommand cancelWithin(CommandPosition position, String routes) {
        return new InternalCommand.ForwardedCancel(position, new Command.Cancel(null, ID), RoutePatterns.parse(routes));
    }

    private InternalCommand.Forwardable schedule(CommandPosition position, String route) {
        return schedule(position, route, ID);
    }

    private InternalCommand.Forwardable schedule(CommandPosition position, String route, ByteString id) {
        Command.Submit submit = new Command.Submit(
                new Route(route),
                id,
                Message.of(ByteString.utf8("v")),
                RequestedTiming.at(engine.nowMs + 1_000),
                IfExists.REPLACE);
        return new InternalCommand.ForwardedSchedule(
                position, Schedule.plan(submit, engine.nowMs, Limits.WIDEST), IfExists.REPLACE);
    }
}
