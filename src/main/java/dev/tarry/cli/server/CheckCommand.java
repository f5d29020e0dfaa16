package dev.tarry.cli.server;

import dev.tarry.access.ServerTls;
import dev.tarry.access.Tokens;
import dev.tarry.access.WebhookCredentials;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TablePrinter;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.engine.MirroredTopicsCheck;
import dev.tarry.topics.setup.ClusterCheck;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import picocli.CommandLine.Command;

@Command(
        description = "Read the settings, and report on the Kafka cluster without changing it.",
        footer =
                "%nExits with 1 if it finds a problem that would stop an engine.%n%nExample:%n  tarry check --config tarry.yaml")
public final class CheckCommand extends AbstractSettingsCommand {

    @Override
    public Integer call() throws IOException {
        List<String> warnings = new ArrayList<>();
        Settings settings = loadSettings(warnings::add);
        new LoggingSetup(settings.withDefault(SettingKeys.LOG_LEVEL, "error"));
        Tokens.load(settings.get(SettingKeys.AUTH_TOKENS_FILE)).close();
        ServerTls.load(settings);
        settings.webhooks().forEach(WebhookCredentials::new);
        List<ClusterCheck.Finding> findings = new ArrayList<>();
        findings.add(new ClusterCheck.Finding(
                ClusterCheck.Level.OK, "settings", "they are valid, and so are any token and TLS files"));
        warnings.forEach(
                warning -> findings.add(new ClusterCheck.Finding(ClusterCheck.Level.WARNING, "settings", warning)));
        findings.addAll(ClusterCheck.run(settings, MirroredTopicsCheck::require));
        TablePrinter table = new TablePrinter(out());
        findings.forEach(finding ->
                table.add(finding.level().name().toLowerCase(Locale.ROOT), finding.subject(), finding.text()));
        table.flush();
        flush();
        return findings.stream().anyMatch(finding -> finding.level() == ClusterCheck.Level.PROBLEM)
                ? ExitStatus.FAILED
                : ExitStatus.DONE;
    }
}
