package dev.tarry.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.adapter.ForeignRecords;
import dev.tarry.format.CommandJson;
import dev.tarry.format.InternalCommand;
import dev.tarry.format.InternalCommandCodec;
import dev.tarry.fuzz.ParserTarget.Parser;
import dev.tarry.schedule.Command;
import dev.tarry.schedule.CommandPosition;
import dev.tarry.schedule.Schedule;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs Jazzer on {@link ParserTarget}, in a JVM of its own so that no other test is instrumented. The ordinary run is
 * short and has a fixed seed. For a long one with a fresh seed:
 *
 * <pre>mvn test -Dtest=FuzzIT -Dfuzz.seconds=600</pre>
 *
 * The log, and any input that failed, are left in target/fuzz.
 */
@Tag("slow")
class FuzzIT {
    private static final int QUICK_RUNS = 10_000;
    private static final String FULL_JSON = """
            {"id":"i","key_base64":"AP8=","route_key":"r","fire_at":"2030-01-01 02:30","cron":"30 2 * * *",\
            "zone":"Europe/Berlin","until":1993456000000,"count":9,"missed":"skip","next_occurrence":2,"spread":"1m",\
            "expire_after":500,"if_exists":"add","partition":1,"compression":"lz4","payload":{"a":[1.5,"\\u00e9"]},\
            "headers":[{"name":"a","value":"b"},{"name":"c","value_base64":"AA=="}]}""";

    @TempDir
    Path corpus;

    @Test
    void noInputMakesAParserFailInAnyWayButARefusal() throws Exception {
        writeCorpus();
        Long seconds = Long.getLong("fuzz.seconds");
        long seed = Long.getLong("seed", seconds == null ? 1 : 1 + System.nanoTime() % Integer.MAX_VALUE);
        System.out.println("FuzzIT: repeat with -Dseed=" + seed);
        Path results = Files.createDirectories(Path.of("target", "fuzz").toAbsolutePath());
        Path log = results.resolve("jazzer.log");
        Process jazzer = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx512m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=" + (seconds == null ? 1 : 4),
                        "-Djdk.attach.allowAttachSelf=true",
                        "-cp",
                        System.getProperty("java.class.path"),
                        "com.code_intelligence.jazzer.Jazzer",
                        "--target_class=" + ParserTarget.class.getName(),
                        "--instrumentation_includes=dev.tarry.**",
                        "--custom_hook_includes=dev.tarry.**",
                        "-seed=" + seed,
                        "-timeout=20",
                        seconds == null ? "-runs=" + QUICK_RUNS : "-max_total_time=" + seconds,
                        corpus.toString())
                .directory(results.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            boolean ended = jazzer.waitFor(120 + (seconds == null ? 0 : seconds), TimeUnit.SECONDS);
            List<String> lines = Files.readAllLines(log, ISO_8859_1);
            String tail = String.join("\n", lines.subList(Math.max(0, lines.size() - 40), lines.size()));
            assertThat(ended && jazzer.exitValue() == 0).as(tail).isTrue();
            assertThat(tail).containsPattern("Done \\d{5,} runs");
        } finally {
            jazzer.destroyForcibly();
        }
    }

    private void writeCorpus() throws IOException {
        add(Parser.DURATION, "1.5h 30min", "P1DT2,5S", "2e3");
        add(Parser.TIME, "1893456000000.5", "2030-10-06 02:15:00.5", "2030-01-01T00:00+01:00[Europe/Berlin]");
        add(Parser.CRON, "*/5 15 1-3,7 ? JAN-OCT/2 SUN#1", "0 0 L,15 * 5L", "@daily", "* * * * * *");
        add(Parser.DURATION, "1 day, 2:03:04.5", "@ 1 day 2 mins ago", "1.500000000");
        add(Parser.TIME, "Tue Jan 01 2030 10:00:00 GMT+0100 (x)", "1/13/2030 1:00 PM CET", "[2030,1,1,9,0]");
        add(Parser.CRON, "0 0 22-2 L-2,15W * ? 2030-2040/2", "cron(0 9 ? * 6#2 *)");
        add(
                Parser.RRULE,
                "FREQ=MONTHLY;BYDAY=MO,-1FR;BYSETPOS=-1;COUNT=9\nEXDATE:20300107,20300204T090000Z",
                "FREQ=YEARLY;COUNT=99;DTSTART=19650412T090000;TZID=W. Europe Standard Time",
                "DTSTART:20300101T090000 RRULE:FREQ=SECONDLY;INTERVAL=7;BYSECOND=3;BYHOUR=2;UNTIL=20310101");
        add(
                Parser.RECORD,
                "tarry-route=r\ntarry-every=1 month\ntarry-zone=CET\ntarry-starts-at=2029-01-31\ntarry-id=\"i\"\n"
                        + "spring_json_header_types={\"tarry-id\":\"java.util.UUID\"}\n\nv",
                "tarry-route=r\ntarry-delay=5s\ntarry-id=i\na=b\n\nv",
                "tarry-route=\"topic:t\"\ntarry-every=1s\ntarry-fire-at=0\ntarry-count=3\ntarry-missed=all",
                "tarry-route=r",
                "a=b\n\n" + FULL_JSON);
        add(Parser.JSON, FULL_JSON, "{\"kind\":\"cancel\",\"id_base64\":\"AA\"}");
        add(Parser.JSON, "{\"routeKey\":\"r\",\"every\":\"1s\",\"payload\":\"v\",\"headers\":{\"a\":\"b\"}}");
        add(Parser.EPOCH_JSON, "{\"fire_at_epoch_ms\":1893456000000,\"payload\":[1,255],\"token\":\"t\",\"x\":{}}");
        String delivery = "tarry-id=i\ntarry-route=r\ntarry-due-at=5\ntarry-attempt=2\ntarry-partition=1\n";
        add(Parser.DELIVERY, delivery + "\nv");
        add(Parser.DEAD_LETTER, delivery + "tarry-error=expired\n\nv", "tarry-error=x\ntarry-source=s\n\n" + FULL_JSON);
        add(Parser.ETF1, "scheduler-epoch=1893456000\nscheduler-target-topic=t\nscheduler-target-key=k\n\nv");
        add(
                Parser.SKY,
                "{\"time\":1893456000000,\"topic\":\"t\",\"key\":\"AA==\",\"value\":null,\"headers\":{\"a\":\"\"}}");
        Command.Submit submit = (Command.Submit) new CommandJson(ForeignRecords.LIMITS).read(FULL_JSON.getBytes(UTF_8));
        Schedule schedule = Schedule.plan(submit, ParserTarget.NOW, ForeignRecords.LIMITS);
        CommandPosition position = new CommandPosition(1, 2, ParserTarget.NOW);
        for (InternalCommand internalCommand : List.of(
                new InternalCommand.ForwardedSchedule(position, schedule, submit.ifExists()),
                new InternalCommand.ForwardedCancel(position, new Command.Cancel(null, schedule.id())),
                new InternalCommand.ConnectionCommand(submit),
                new InternalCommand.Retry(schedule.fireNow(ParserTarget.NOW).delivery(), 5))) {
            add(Parser.INTERNAL_COMMAND, InternalCommandCodec.encode(internalCommand));
        }
    }

    private void add(Parser parser, String... texts) throws IOException {
        for (String text : texts) {
            add(parser, text.getBytes(UTF_8));
        }
    }

    private void add(Parser parser, byte[] bytes) throws IOException {
        byte[] input = ByteBuffer.allocate(1 + bytes.length)
                .put((byte) parser.ordinal())
                .put(bytes)
                .array();
        Files.write(corpus.resolve(parser + "-" + Arrays.hashCode(bytes)), input);
    }
}
