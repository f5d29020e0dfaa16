package dev.tarry.cli.server;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.grow.Growth;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Raise the number of partitions to a multiple of itself. Stop the engines first.",
        footer =
                "%nSenders, consumers and bridges may go on. After an interruption, run it again.%n%nExample:%n  tarry grow --config tarry.yaml --partitions 24")
public final class GrowCommand extends ClusterChangeCommand {
    @Option(names = "--partitions", required = true, paramLabel = "N", description = "The new count.")
    private int partitions;

    @Override
    void run(Settings settings) {
        try (Growth growth = new Growth(settings, partitions)) {
            int present = growth.check();
            if (present < partitions) {
                confirm("raise the partitions of " + settings.get(SettingKeys.NAME) + " from " + present + " to "
                        + partitions);
                growth.run(err()::println);
            }
        }
        print("There are " + partitions + " partitions. Start the engines.");
    }
}
