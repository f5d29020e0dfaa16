package dev.tarry.guarantees;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import dev.tarry.fixtures.TestKafka;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.common.utils.internals.Exit;
import org.apache.kafka.tools.AclCommand;
import org.apache.kafka.tools.TopicCommand;

/** Runs a shell script whose calls of {@code kafka-topics.sh} and {@code kafka-acls.sh} go to Kafka's own tools, in this JVM. */
final class KafkaTools {
    /** A JVM for each call would take a minute. So the shell only prints each call's arguments. */
    private static final String PRINTS_ARGUMENTS = "#!/bin/sh\nprintf '%s\\0' \"${0##*/}\" \"$@\"; echo\n";

    private KafkaTools() {}

    static void runScript(String script, TestKafka kafka) throws Exception {
        Path folder = Scratch.folder("tools");
        for (String tool : List.of("kafka-topics.sh", "kafka-acls.sh")) {
            Files.setPosixFilePermissions(
                    Files.writeString(folder.resolve(tool), PRINTS_ARGUMENTS),
                    PosixFilePermissions.fromString("rwx------"));
        }
        Path login = Files.write(
                folder.resolve("admin.properties"),
                kafka.clientSettings().entrySet().stream().map(Object::toString).toList());
        ProcessBuilder shell = new ProcessBuilder(
                        "sh",
                        Files.writeString(folder.resolve("setup.sh"), script).toString(),
                        "--bootstrap-server",
                        kafka.bootstrapServers(),
                        "--command-config",
                        login.toString())
                .redirectError(ProcessBuilder.Redirect.INHERIT);
        shell.environment().merge("PATH", folder.toString(), (path, first) -> first + ":" + path);
        Process process = shell.start();
        String calls = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        assertThat(process.waitFor()).isZero();
        for (String call : calls.split("\0\n")) {
            run(call.split("\0"));
        }
    }

    /** Each tool's {@code main} would exit the JVM. */
    private static void run(String[] call) throws Exception {
        String[] arguments = Arrays.copyOfRange(call, 1, call.length);
        List<Integer> statuses = new ArrayList<>();
        Exit.setExitProcedure((status, message) -> {
            statuses.add(status);
            throw new Exited();
        });
        try {
            if (call[0].equals("kafka-topics.sh")) {
                TopicCommand.main(arguments);
            } else {
                AclCommand.main(arguments);
            }
        } catch (Exited exited) {
            // A tool catches this too, and exits once more.
            assertThat(statuses.get(0)).as(String.join(" ", call)).isZero();
        } finally {
            Exit.resetExitProcedure();
        }
    }

    private static final class Exited extends Error {
        private static final long serialVersionUID = 1;
    }
}
