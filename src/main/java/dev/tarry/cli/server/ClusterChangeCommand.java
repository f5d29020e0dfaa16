package dev.tarry.cli.server;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.StandardStreams;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.loop.Causes;
import org.apache.kafka.common.KafkaException;
import picocli.CommandLine.Option;

/** A command that changes an installation's topics for good, and can be run again after a failure. */
abstract class ClusterChangeCommand extends AbstractSettingsCommand {
    @Option(
            names = {"-y", "--yes"},
            description = "Do not ask.")
    private boolean yes;

    abstract void run(Settings settings);

    @Override
    public final Integer call() {
        Settings settings = loadSettings(this::warn);
        new LoggingSetup(settings.withDefault(SettingKeys.LOG_LEVEL, "error"));
        try {
            run(settings);
        } catch (KafkaException | Refusal e) {
            throw new CliException("stopped: " + Causes.rootMessage(e)
                    + ". Nothing is lost; check kafka.bootstrap.servers and this user's ACLs, and run it again");
        }
        flush();
        return ExitStatus.DONE;
    }

    /** @param action such as "promote this copy" */
    final void confirm(String action) {
        if (!yes && StandardStreams.terminal() == null) {
            throw CliException.usage("this would " + action + ", and there is no terminal to ask on; add --yes");
        } else if (!yes && !StandardStreams.ask("This will " + action + ", which cannot be undone. Go on?")) {
            throw new CliException("nothing was changed");
        }
    }
}
