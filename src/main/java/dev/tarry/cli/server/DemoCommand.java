package dev.tarry.cli.server;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.PrintingCommand;
import dev.tarry.config.Settings;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.Callable;
import org.apache.kafka.common.utils.Utils;
import picocli.CommandLine.Command;

@Command(description = "Start everything in a temporary folder, show deliveries arriving, and exit.")
public final class DemoCommand extends PrintingCommand implements Callable<Integer> {
    private static final String ANY_PORT = "127.0.0.1:0";

    @Override
    public Integer call() throws Exception {
        Path folder = Files.createTempDirectory("tarry-demo-");
        Settings settings = Settings.of(Map.of(
                "data.dir",
                folder.toString(),
                "http.bind",
                ANY_PORT,
                "bridge.bind",
                ANY_PORT,
                "bridge.http.bind",
                ANY_PORT,
                "standalone.kafka.port",
                "0",
                "standalone.fsync",
                "false",
                "audit.log",
                "false",
                "log.level",
                "error"));
        new LoggingSetup(settings).quietLibraries();
        StopSignal signal = new StopSignal();
        ServerProcess server = new ServerProcess(settings);
        try {
            signal.listen();
            say("Starting a Kafka broker, the engine and the bridge...");
            server.startStandalone();
            server.awaitReady();
            say("Tarry is ready: " + server.addresses());
            new DemoScript(server.settings(), this::say).play();
            say("Next: bin/tarry standalone, with its console at http://127.0.0.1:7080");
            return ExitStatus.DONE;
        } catch (Exception e) {
            throw signal.beginStopping() ? new CliException("the demo was stopped") : e;
        } finally {
            signal.beginStopping();
            server.close();
            Utils.delete(folder.toFile());
        }
    }

    private void say(String line) {
        print(line);
        out().flush();
    }
}
