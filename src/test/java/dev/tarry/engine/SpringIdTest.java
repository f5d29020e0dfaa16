package dev.tarry.engine;

import static dev.tarry.engine.TopologyDriverFixture.NAMES;
import static dev.tarry.engine.TopologyDriverFixture.header;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Route;
import dev.tarry.topics.TopicNames;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** An id that Spring's header mapper wrote as JSON. Without Spring's list of types it is stored as release 0.1 did. */
class SpringIdTest {
    private static final Route R = new Route("r");

    private final TopologyDriverFixture engine = new TopologyDriverFixture();

    @AfterEach
    void close() {
        engine.close();
    }

    @Test
    void aScheduleFromSpringIsCancelledByItsPlainId() {
        String cancelled = id(0, 0);
        String kept = id(0, 1);
        fromSpring(cancelled, "v", "tarry-delay", "1s");
        fromSpring(kept, "v", "tarry-delay", "1s");
        engine.send(cancelled, null, "tarry-route", "r");
        engine.advance(1_000);
        assertThat(engine.read(NAMES.topicOf(R)))
                .map(delivery -> header(delivery, "tarry-id"))
                .containsExactly(kept);
    }

    @Test
    void aCancelOrAReplacementFromSpringAlsoEndsAScheduleThatWasStoredWithQuotes() {
        for (int n = 0; n < 4; n++) {
            engine.send(null, "old " + n, "tarry-route", "r", "tarry-delay", "1s", "tarry-id", quoted(id(0, n)));
        }
        fromSpring(id(0, 0), null);
        fromSpring(id(0, 1), "replacement", "tarry-delay", "1s");
        fromSpring(id(0, 2), "added", "tarry-delay", "1s", "tarry-if-exists", "add");
        fromSpring(id(0, 3), "refused", "tarry-delay", "4000d");
        engine.advance(1_000);
        assertThat(engine.delivered("r")).containsExactly("old 2", "old 3", "replacement", "added");
    }

    @Test
    void thatCancelIsForwardedWhenAnotherPartitionOwnsTheQuotedId() {
        String id = id(1, 0);
        engine.read(NAMES.internal());
        fromSpring(id, null);
        assertThat(engine.read(NAMES.internal()))
                .map(record -> ((InternalCommand.ForwardedCancel) InternalCommandCodec.decode(record.value())).cancel())
                .containsExactly(new Command.Cancel(R, ByteString.utf8(quoted(id))));
    }

    private void fromSpring(String id, String value, String... more) {
        Stream<String> headers = Stream.of(
                "tarry-route",
                "r",
                "tarry-id",
                quoted(id),
                "spring_json_header_types",
                "{\"tarry-id\":\"java.util.UUID\"}");
        engine.send(null, value, Stream.concat(headers, Stream.of(more)).toArray(String[]::new));
    }

    /** The nth id that the engine's partition owns, and whose quoted form the given partition owns. */
    private static String id(int partitionOfQuoted, int n) {
        return IntStream.iterate(0, i -> i + 1)
                .mapToObj(i -> TopologyDriverFixture.idAt(0, i))
                .filter(id -> TopicNames.home(ByteString.utf8(quoted(id)), 2) == partitionOfQuoted)
                .skip(n)
                .findFirst()
                .orElseThrow();
    }

    private static String quoted(String id) {
        return '"' + id + '"';
    }
}
