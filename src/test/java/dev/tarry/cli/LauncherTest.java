package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.fixtures.Scratch;
import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.spi.ToolProvider;
import org.junit.jupiter.api.Test;

class LauncherTest {
    @Test
    void theScriptRunsFromAFolderWithSpacesThroughALinkAndBecomesTheJvm() throws Exception {
        Path home = Scratch.folder("launcher").resolve("tarry 1.0");
        Path lib = Files.createDirectories(home.resolve("lib"));
        Path script = Files.createDirectories(home.resolve("bin")).resolve("tarry");
        Files.copy(Path.of("bin/tarry"), script, StandardCopyOption.COPY_ATTRIBUTES);
        ToolProvider.findFirst("jar")
                .orElseThrow()
                .run(System.out, System.err, "-c0f", lib.resolve("tarry.jar").toString(), "-C", "target/classes", ".");
        for (String jar : Files.readString(Path.of("target/runtime.classpath")).split(File.pathSeparator)) {
            Files.createSymbolicLink(lib.resolve(Path.of(jar).getFileName()), Path.of(jar));
        }
        Path link = Files.createSymbolicLink(home.resolveSibling("t"), Path.of("tarry 1.0/bin/tarry"));

        ProcessBuilder builder = new ProcessBuilder(link.toString(), "--version").directory(new File("/"));
        builder.environment().put("JAVA_OPTS", "-Xmx64m -Xlog:gc:stderr:pid");
        Process process = builder.start();
        assertThat(new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8))
                .matches("tarry \\S+\n");
        assertThat(new String(process.getErrorStream().readAllBytes(), StandardCharsets.UTF_8))
                .startsWith("[" + process.pid() + "]");
        assertThat(process.waitFor()).isZero();

        // A client command runs with only some of the jars.
        Process client = new ProcessBuilder(link.toString(), "list", "--url", "127.0.0.1:" + Scratch.port()).start();
        assertThat(new String(client.getErrorStream().readAllBytes(), StandardCharsets.UTF_8))
                .startsWith("tarry: nothing answers");

        assertThat(engineFlags(link, "JAVA_OPTS", "-Dmail=a@b -XX:+UseTLAB -XX:+DisableExplicitGC"))
                .contains("-XX:+UseParallelGC", "-XX:FreqInlineSize=120");
        for (String variable : List.of("JAVA_OPTS", "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS")) {
            assertThat(engineFlags(link, variable, "-XX:+UseG1GC -XX:FreqInlineSize=325"))
                    .contains("-XX:+UseG1GC", "-XX:FreqInlineSize=325", "-XX:InlineSmallCode=1000")
                    .doesNotContain("-XX:NewRatio=1");
        }
    }

    /** The values that the JVM ends up with. */
    private static String engineFlags(Path script, String variable, String options) throws Exception {
        ProcessBuilder builder = new ProcessBuilder(script.toString(), "engine", "--help").redirectErrorStream(true);
        builder.environment().put(variable, "-XX:+PrintCommandLineFlags " + options);
        return new String(builder.start().getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    }
}
