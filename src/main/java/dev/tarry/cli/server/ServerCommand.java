package dev.tarry.cli.server;

import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.Version;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;

/** A command that serves until it gets a signal, or until one of its parts stops for good. */
public abstract class ServerCommand extends AbstractSettingsCommand {
    private static final String FOOTER =
            "%nSettings come from the file, then from TARRY_* variables, then from --set. docs/settings.md lists them.";

    abstract void start(ServerProcess server) throws IOException;

    @Override
    public final Integer call() throws Exception {
        StopSignal signal = new StopSignal();
        List<String> warnings = new ArrayList<>();
        Settings settings = loadSettings(warnings::add);
        LoggingSetup logging = new LoggingSetup(settings);
        Logger log = LoggerFactory.getLogger(ServerCommand.class);
        log.info("Starting Tarry {}", Version.CURRENT);
        warnings.forEach(log::warn);
        ServerProcess server = new ServerProcess(settings);
        try {
            signal.listen();
            start(server);
            logging.showLibraryErrors();
            server.awaitReady();
            print("Tarry is ready: " + server.addresses());
            out().flush();
            throw server.awaitFailure();
        } catch (Exception e) {
            // A signal arrives as an interrupt, and a component that is starting may wrap that in any exception.
            if (signal.beginStopping()) {
                log.info("Stopping");
                return ExitStatus.DONE;
            }
            if (settings.get(SettingKeys.LOG_FORMAT).equals("json")) {
                log.error("{}", e.getMessage(), ExitStatus.isExplained(e) ? null : e);
                return ExitStatus.of(e);
            }
            throw e;
        } finally {
            logging.quietLibraries();
            server.close();
        }
    }

    @Command(description = "Run a Kafka broker, the engine and the bridge in one process.", footer = FOOTER)
    public static final class Standalone extends ServerCommand {
        @Override
        void start(ServerProcess server) throws IOException {
            server.startStandalone();
        }
    }

    @Command(description = "Run the engine, with its HTTP API and console, against your Kafka.", footer = FOOTER)
    public static final class EngineAlone extends ServerCommand {
        @Override
        void start(ServerProcess server) throws IOException {
            server.startEngineAlone();
        }
    }

    @Command(description = "Keep a standby copy of the installation on follow.kafka.*.", footer = FOOTER)
    public static final class Follow extends ServerCommand {
        @Override
        void start(ServerProcess server) throws IOException {
            server.startFollower();
        }
    }

    @Command(description = "Run the TCP bridge against your Kafka.", footer = FOOTER)
    public static final class BridgeAlone extends ServerCommand {
        @Override
        void start(ServerProcess server) throws IOException {
            server.startBridgeAlone();
        }
    }
}
