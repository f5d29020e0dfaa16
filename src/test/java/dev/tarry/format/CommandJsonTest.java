package dev.tarry.format;

import static dev.tarry.format.Samples.BINARY;
import static dev.tarry.format.Samples.LIMITS;
import static dev.tarry.format.Samples.T0;
import static dev.tarry.format.Samples.assertRefused;
import static dev.tarry.format.Samples.bytes;
import static dev.tarry.schedule.ByteString.utf8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.error.ErrorCode;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Header;
import dev.tarry.schedule.IfExists;
import dev.tarry.schedule.Message;
import dev.tarry.schedule.RequestedTiming;
import dev.tarry.schedule.Route;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The JSON in this test is written with single quotes. */
class CommandJsonTest {
    private static final Route R = new Route("r");

    private final CommandJson form = new CommandJson(LIMITS);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{'id':'42','route_key':'r','fire_at':1893456000000,'payload_base64':'aGk='}",
                "\uFEFF \r\n{'ID':42,'routeKey':'r','FireAt':'1893456000000','payloadBase64':'aGk'}\r\n",
                "{'kind':'Schedule','id_base64':'NDI=','route_key':'r','fire_at':1.893456e12,'payload':'hi'}",
                "{'id':'42','route_key':'r','fire_at':'2030-01-01 01:00','zone':'Europe/Berlin','payload':'h\\u0069'}",
                "{'id':'42','route':'r','fire-at':[2030, 1, 1, 1, 0],'timeZone':'Europe/Berlin','payload':'hi'}",
                "{'id':'42','Route':'r','Fire At':1893456000.000000000,'zone':'','delay':' ','count':'','payload':'hi'}",
                "{'id':'42','key':null,'route_key':'r','delay':null,'fire_at':1893456000000,'payload':null,"
                        + "'payload_base64':'aG\\nk=','headers':null,'due_at':5,'occurrence':2}"
            })
    void everySpellingOfTheFieldsGivesTheSameCommand(String json) {
        assertThat(read(json))
                .isEqualTo(new Command.Submit(
                        R, utf8("42"), Message.of(utf8("hi")), RequestedTiming.at(T0), IfExists.REPLACE));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"{ 'b' : 1.50, 'é':[1e3 , '\\u00e9}'],\n'b':null }", "[]", "[ [1], {} ]", "1.50", "-0", "true"})
    void aPayloadThatIsNotTextIsKeptAsItWasWritten(String payload) {
        for (String json : List.of(
                "{'route_key':'é','delay':1,'payload':" + payload + "}",
                "\uFEFF { 'payload' :  " + payload + " , 'route_key':'r','delay':1}")) {
            assertThat(((Command.Submit) read(json)).message().payload()).isEqualTo(utf8(payload.replace('\'', '"')));
        }
    }

    @Test
    void anAbsentPayloadIsEmptyAndANullOneIsNull() {
        assertThat(message("'key':'k'").payload()).isEqualTo(ByteString.EMPTY);
        assertThat(message("'payload':null").payload()).isNull();
        assertThat(message("'payload_base64':null").payload()).isNull();
    }

    @Test
    void headersAreAListOrAnObjectAndAreNeverCommands() {
        assertThat(message("'headers':[{'name':'a','value':'1'},{'name':'a','value_base64':'AP_-'},{'name':'b'}]")
                        .headers())
                .containsExactly(new Header("a", utf8("1")), new Header("a", BINARY), new Header("b", null));
        assertThat(message("'headers':{'a':'1','Tarry-Route':'other','b':null}").headers())
                .containsExactly(new Header("a", utf8("1")), new Header("b", null));
    }

    @Test
    void aCancelNamesItsRouteOrTakesTheDefault() {
        assertThat(read("{'kind':'cancel','id':'i','route_key':'r'}")).isEqualTo(new Command.Cancel(R, utf8("i")));
        assertThat(read("{'kind':'cancel','id':'i'}")).isEqualTo(new Command.Cancel(null, utf8("i")));
        assertThat(form.command(fields("{'kind':'cancel','id':'i'}", JsonDialect.STANDARD), R, warning -> {}))
                .isEqualTo(new Command.Cancel(R, utf8("i")));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ``                                                  | not a JSON object
            [1]                                                 | not a JSON object
            {'route_key':'r'                                    | JSON is broken
            {'headers':[{'name':'a'                             | JSON is broken
            {'route_key':'r','delay':1} {}                      | more after
            {'rout_key':'r','delay':1}                          | nearest known one is route_key
            {'route':'r','route_key':'s','delay':1}             | route_key is given twice
            {'route_key':'r','fire_at_epoch_ms':1893456000000}  | bridge.dialect=epoch
            {'route_key':'r','delay':1,'DELAY':1}               | delay is given twice
            {'payload':'a','payload_base64':'YQ=='}             | payload is given twice
            {'id':'a','id_base64':'YQ=='}                       | id is given twice
            {'payload_base64':'hello world!'}                   | not base64
            {'payload':'\\ud800'}                               | surrogate
            {'route_key':['r']}                                 | route_key is a list
            {'headers':[{'name':'a','vaule':'b'}]}              | headers must be
            {'route_key':false,'delay':1}                       | route_key is false
            {'headers':{'a':{}}}                                | header's value
            {'kind':'remove','id':'i'}                          | schedule, change or cancel
            {'kind':'cancel','route_key':'r'}                   | needs an id
            {'route_key':'r','fire_at':0,'delay':1}             | fire_at and delay
            """)
    void malformedJsonIsRefusedWithItsCause(String json, String cause) {
        assertRefused(() -> read(json), ErrorCode.MALFORMED, cause);
    }

    @Test
    void deepNestingIsRefusedWithoutOverflowingTheStack() {
        assertRefused(() -> read("{'payload':" + "[".repeat(100_000)), ErrorCode.MALFORMED, "nesting");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"{'what':{'id':'inner'},'id':'i'}", "{'headers':[{'name':[1]},2],'id':'i'}", "{'id':'i','delay':"
            })
    void theIdOfARefusedLineIsKnown(String json) {
        JsonFields fields = fields(json, JsonDialect.STANDARD);
        assertThat(fields.knownId()).isEqualTo(utf8("i"));
        assertRefused(fields::kind, ErrorCode.MALFORMED, " ");
    }

    @Test
    void aCallerReadsItsOwnFieldsInAnySpelling() {
        JsonFields fields = fields("{'kind':'Register','maxInFlight':8,'heartbeat':'2s'}", JsonDialect.STANDARD);
        assertThat(fields.kind()).isEqualTo("register");
        assertThat(fields.number("max_in_flight", 1, 10)).isEqualTo(8);
        assertThat(fields.durationMs("heartbeat")).isEqualTo(2000);
        assertRefused(() -> fields.number("max_in_flight", 1, 7), ErrorCode.MALFORMED, "from 1 to 7");
    }

    @Test
    void theEpochDialectHasItsOwnTimeFieldAndByteArraysAndIgnoresTheRest() {
        String json = "{'id':'00000000-0000-0000-0000-000000000000','fire_at_epoch_ms':1893456000000,"
                + "'payload':[0,255,-2],'route':'other','extra':{'a':[1]}}";
        assertThat(form.command(fields(json, JsonDialect.EPOCH), R, warning -> {}))
                .isEqualTo(new Command.Submit(R, null, Message.of(BINARY), RequestedTiming.at(T0), IfExists.REPLACE));
        assertRefused(() -> fields("{'payload':[256]}", JsonDialect.EPOCH).check(), ErrorCode.MALFORMED, "0 to 255");
    }

    private Message message(String fields) {
        return ((Command.Submit) read("{'route_key':'r','delay':1," + fields + "}")).message();
    }

    private Command read(String json) {
        return form.read(bytes(json.replace('\'', '"')));
    }

    private static JsonFields fields(String json, JsonDialect dialect) {
        return JsonFields.parse(bytes(json.replace('\'', '"')), dialect, List.of("max_in_flight", "heartbeat"));
    }
}
