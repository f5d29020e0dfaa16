package dev.tarry.cli.importer;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.cli.Run;
import dev.tarry.fixtures.Scratch;
import dev.tarry.format.CommandJson;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.Limits;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Reads files through {@code import --dry-run}, which needs no engine. In these texts, ' stands for a double quote. */
class ImportFilesTest {
    private static final List<String> TWO_ROWS = List.of("007|mail|86400000|Grüße", "b|mail|7200000|a, \"b\"; c");

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(
            strings = {
                "id,route_key,delay,payload\n007,mail,1d,Grüße\nb,mail,2h,'a, ''b''; c'",
                "ID;Route;Delay;Payload\r\n007;mail;1d;Grüße\r\nb;mail;2h;'a, ''b''; c'\r\n;;;\r\n",
                "id\troute key\tdelay\tkey\tpayload\r007\tmail\t1d\t\tGrüße\rb\tmail\t2h\t\ta, 'b'; c\r",
                "id\t\troute\tdelay\tpayload \n007\t\tmail\t1d\tGrüße\nb\t\tmail\t2h\ta, 'b'; c",
                "sep=|\nid|route-key|delay|payload\n007|mail|1d|Grüße\nb|mail|2h|a, 'b'; c\n",
                "[Draft] Mail, by id;;;\n;;;\nid;routeKey;delay;payload\n007;mail;1d;Grüße\n\n  \nb;mail;2h;'a, ''b''; c'",
                "# Count,2\nid, route_key, delay, payload\n007, mail, 1d, Grüße\nb, mail, 2h, 'a, ''b''; c'\n",
                "'payload','delay','route_key','id',\n'Grüße','1d',' mail ','007',\n'a, ''b''; c',2h,mail,b,\n",
                "id,route,delay,payload\n007,mail,1d,Grüße\n\uFEFFid,route,delay,payload\nb,mail,2h,'a, ''b''; c'",
                "[{'id':'007','route_key':'mail','delay':'1d','payload':'Grüße'},{'id':'b','route_key':'mail',"
                        + "'delay':'2h','payload':'a, \\'b\\'; c'}]",
                "[{'id':'007','route_key':'mail','delay':'1d','payload':'Grüße'},\r\n{'id':'b','route_key':'mail',"
                        + "\n'delay':'2h','payload':'a, \\'b\\'; c'},]\n",
                "\n[\n  {\n    'id':'007','route_key':'mail','delay':'1d','payload':'Grüße'\n  }\n]\n"
                        + "[{'id':'b','route_key':'mail','delay':'2h','payload':'a, \\'b\\'; c'}]",
                "{'id':'007','route_key':'mail','delay':'1d','payload':'Grüße'}\n"
                        + "{'id':'b','route_key':'mail','delay':'2h','payload':'a, \\'b\\'; c'}\n"
            })
    void aFileGivesTheSameRowsInAnyLayoutAndEncoding(String text) throws IOException {
        for (String charset : List.of("UTF-8", "UTF-16LE", "UTF-16BE")) {
            for (String bom : List.of("", "\uFEFF")) {
                Run run = check((bom + text.replace('\'', '"')).getBytes(Charset.forName(charset)));
                assertThat(rows(run)).as(charset + run.err()).isEqualTo(TWO_ROWS);
                assertThat(messages(run)).containsExactly("Would import 2. Nothing was written.");
                assertThat(run.status()).isZero();
            }
        }
    }

    @Test
    void postgresEscapesStayWithAWarningAndTheOptionUndoesThem() throws IOException {
        String copy = "id\troute_key\tdelay\tzone\tpayload\na\tr\t1s\t\tC:\\\\new\\nline\\t2\nb\tr\t1s\t\\N\t\\\\N\n";
        Run asText = check(copy);
        assertThat(rows(asText)).containsExactly("a|r|1000|C:\\\\new\\nline\\t2");
        assertThat(asText.err()).contains("line 2: backslashes are taken as text", "--unescape (2 rows are like this)");

        Run undone = check(copy + "c\tr\t1s\t\\N\t'quoted' \\\\\nd\tr\t1s\t\\N\t\\N\n\\.\n", "--unescape");
        assertThat(rows(undone))
                .containsExactly("a|r|1000|C:\\new\nline\t2", "b|r|1000|\\N", "c|r|1000|\"quoted\" \\", "d|r|1000|");
        assertThat(undone.status()).isZero();
        assertThat(rows(check("id,route,delay,payload\na,r,1s,x\\,y\\,\n", "--unescape")))
                .containsExactly("a|r|1000|x,y,");
    }

    @Test
    void otherBackslashesGetNoWarningAndTheOptionRefusesThem() throws IOException {
        String table = "id\troute\tdelay\tpayload\na\tr\t1s\tC:\\new\\Users\nb\tr\t1s\tends\\\n";
        assertThat(messages(check(table))).containsExactly("Would import 2. Nothing was written.");
        assertThat(check(table, "--unescape").err()).contains("\"\\U\" is not an escape", "refused 2");
        assertThat(check("{'id':'a','route':'r','delay':'1s'}", "--unescape").err())
                .contains("the file is JSON");
    }

    @Test
    void aPayloadStaysAsItWasWritten() throws IOException {
        assertThat(rows(check("id,route_key,delay,payload\na,r,1s, padded \nb,r,1s,'two\r\n{''lines'':1}'\nc,r,1s,")))
                .containsExactly("a|r|1000| padded ", "b|r|1000|two\r\n{\"lines\":1}", "c|r|1000|");
        String array =
                "[{'x':{'id':1} , 'id':'a','route_key':'r','delay':'1s','payload':{'n': 1.50,'s':'\\\\'}, 'y':'}]'}]";
        assertThat(rows(check(array, UnknownColumns.FLAG))).containsExactly("a|r|1000|{\"n\": 1.50,\"s\":\"\\\\\"}");
    }

    @Test
    void aCellCanHoldHeadersButCannotAddAField() throws IOException {
        Run run = check("route_key,delay,headers\nr,1s,'{''h'':''v''}'\nr,1s,'{},''id'':''other'''\n");
        assertThat(run.out()).hasLineCount(1).contains("\"name\":\"h\",\"value\":\"v\"");
        assertThat(messages(run).get(0)).startsWith("line 3: malformed: headers");
    }

    @Test
    void unknownColumnsAreNamedOnceAndCanBeIgnored() throws IOException {
        String csv = "id,route_key,delay,Owner,paylaod\n" + "a,r,1s,me,x\n".repeat(50);
        String json = "{'id':'a','route_key':'r','delay':'1s','Owner':'me','paylaod':'x'}\n".repeat(50);
        for (String text : List.of(csv, json)) {
            Run run = check(text);
            assertThat(run.status()).isEqualTo(1);
            assertThat(run.out()).isEmpty();
            assertThat(run.err()).containsOnlyOnce("\"Owner\"").contains("nearest: payload", UnknownColumns.FLAG);
            assertThat(rows(check(text, UnknownColumns.FLAG))).hasSize(50).containsOnly("a|r|1000|");
        }
    }

    @Test
    void aFileThatIsWrongThroughoutGetsOneMessage() throws IOException {
        String rows = IntStream.range(0, 3000)
                .mapToObj(i -> i + ",r,2030-01-01 09:" + (10 + i % 50) + "\n")
                .collect(Collectors.joining());
        List<String> messages = messages(check("id,route_key,fire_at\n" + rows));
        assertThat(messages).hasSize(2);
        assertThat(messages.get(0)).contains("line 2: bad-time", "zone", "3,000 rows", "line 2 to line 3001");
        assertThat(messages.get(1)).contains("refused 3000");
    }

    @Test
    void everyRefusedLineIsNamedAlsoAmongMany() throws IOException {
        String errors =
                check("route_key,delay\n" + "r,1s\nr,soon\n".repeat(200)).err();
        assertThat(errors.lines().count()).isLessThan(10);
        IntStream.range(0, 200).forEach(i -> assertThat(errors).containsPattern("line " + (3 + 2 * i) + "\\b"));
    }

    @Test
    void aBadRowIsNamedByTheLineOnWhichItStarts() throws IOException {
        Run run =
                check("Title\r\n\r\nroute_key,delay,payload\r\nr,1s,'a\r\nb'\r\n\r\nr,soon,'c\nd'\nr,1s,e,f\n,1s,g\n");
        assertThat(messages(run)).map(message -> message.split(":")[0]).startsWith("line 7", "line 9", "line 10");
    }

    @Test
    void aBrokenObjectInAnArrayCostsOnlyItself() throws IOException {
        String good = "{'id':'%s','route_key':'r','delay':'1s'}";
        Run lines = check("[" + good.formatted("a") + ",\n{'id':'open,\n" + good.formatted("b") + ",\n{'id':1,\n"
                + good.formatted("c") + ",\n// " + good.formatted("comment") + "\n" + good.formatted("d") + ",\n");
        assertThat(rows(lines)).map(row -> row.split("\\|")[0]).containsExactly("a", "b", "c", "d");
        assertThat(lines.err())
                .contains("line 2: ", "line 4: ", "line 6: ", "line 7: malformed: the array has no closing");

        Run oneLine = check("[{'delay':'1s'},null," + good.formatted("a") + ",{'route_key':'r'}]");
        assertThat(rows(oneLine)).hasSize(1);
        assertThat(oneLine.err()).contains("item 1: ", "item 2: ", "item 4: ");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            a,r,1s~b,r,1s                                | no CSV header
            a,r,1s~id,route_key,delay~b,r,1s             | move the header to the top
            route,route_key,delay~r,r,1s                 | two columns for route_key
            route_key,fire_at~r,2.05227E+12              | rounded
            id,route_key,delay~1.23457E+15,r,1s          | rounded
            route_key,fire_at~r,49322.375                | yyyy-mm-dd
            route_key,delay,payload~r,1s,one, two        | more values
            ,route_key,delay~0,r,1s                      | column 1 has a value but no name
            route_key,delay~r;1s                         | single value
            route_key,delay,payload~r,1s,'open~r,1s,x    | line 2 has a quote that is not closed
            """)
    void whatCouldBeMisreadIsRefusedWithItsCause(String text, String cause) throws IOException {
        Run run = check(text.replace('~', '\n'));
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.out()).isEmpty();
        assertThat(run.err()).contains(cause);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            NULL,r,1s,x | leave the cell empty
            a ,r,1s,x   | spaces around it
            a,r,1s      | taken as empty
            a,r,30,x    | no unit
            """)
    void whatOftenMeansSomethingElseGetsOneWarning(String row, String hint) throws IOException {
        Run run = check("id,route_key,delay,payload\n" + (row + "\n").repeat(3));
        assertThat(run.status()).isZero();
        assertThat(messages(run)).hasSize(2).first().asString().contains("warning: line 2", hint, "3 rows");
    }

    @Test
    void textThatIsNotUnicodeIsNeverGuessed() throws IOException {
        byte[] csv = "id,route_key,delay,payload\na,r,1s,Grüße\n".getBytes(ISO_8859_1);
        assertThat(check(csv).err()).contains("line 2", "--encoding");
        assertThat(rows(check(csv, "--encoding", "windows-1252"))).containsExactly("a|r|1000|Grüße");
        assertThat(check("[{\"payload\":\"ü\"}]".getBytes(ISO_8859_1)).err()).contains("not UTF-8");
        assertThat(rows(check("id,route_key,delay\n\uD83D\uDC00,r,1s"))).containsExactly("\uD83D\uDC00|r|1000|");
        assertThat(check("PK\3\4...").err()).contains("save the sheet as CSV");
    }

    @Test
    void anEndlessFileIsReadRowByRowAndAnEndlessRowIsRefused() throws IOException {
        for (RowReader rows : List.of(endless("route_key,delay\n", "r,1s\n"), endless("[", "{\"delay\":1},"))) {
            for (int i = 1; i <= 50_000; i++) {
                assertThat(rows.next().position().index()).isEqualTo(i);
            }
        }
        RowReader open = endless("route_key,delay,payload\nr,1s,\"", "never closed\n");
        assertThatThrownBy(open::next).hasMessageContainingAll("line 2", "32 MiB");
    }

    private static RowReader endless(String start, String repeated) throws IOException {
        byte[] bytes = repeated.getBytes(UTF_8);
        InputStream rest = new InputStream() {
            private int at = -1;

            @Override
            public int read() {
                at = (at + 1) % bytes.length;
                return bytes[at];
            }
        };
        return ImportFormats.open(
                new SequenceInputStream(new ByteArrayInputStream(start.getBytes(UTF_8)), rest), UTF_8, false, false);
    }

    private Run check(String text, String... flags) throws IOException {
        return check(text.replace('\'', '"').getBytes(UTF_8), flags);
    }

    private Run check(byte[] content, String... flags) throws IOException {
        Path file = Files.write(folder.resolve("rows"), content);
        List<String> args = new ArrayList<>(
                List.of("import", "--dry-run", "--json", "--url", "127.0.0.1:" + Scratch.port(), file.toString()));
        args.addAll(List.of(flags));
        return Run.run(args.toArray(String[]::new));
    }

    private static List<String> messages(Run run) {
        return run.err()
                .lines()
                .filter(line -> !line.startsWith("No engine") && !line.contains("so far"))
                .toList();
    }

    /** Each as id, route, delay and payload. */
    private static List<String> rows(Run run) {
        return run.out()
                .lines()
                .map(line -> (Command.Submit) new CommandJson(Limits.WIDEST).read(line.getBytes(UTF_8)))
                .map(row -> row.id().text() + "|" + row.route() + "|"
                        + row.timing().delayMs() + "|" + row.message().payload().text())
                .toList();
    }
}
