package dev.tarry.cli.server;

import dev.tarry.cli.terminal.PrintingCommand;
import dev.tarry.config.Settings;
import dev.tarry.config.SettingsSources;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command that reads a server's settings. */
abstract class AbstractSettingsCommand extends PrintingCommand implements Callable<Integer> {
    @Option(names = "--config", paramLabel = "FILE", description = "Properties, YAML or JSON. Default: TARRY_CONFIG.")
    private @Nullable Path config;

    @Option(names = "--set", paramLabel = "KEY=VALUE", description = "One setting. May be repeated.")
    private List<String> flags = new ArrayList<>();

    final Settings loadSettings(Consumer<String> warnings) {
        return new SettingsSources(Path.of(""), System.getenv(), warnings).load(config, flags);
    }
}
