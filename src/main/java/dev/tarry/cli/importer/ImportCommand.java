package dev.tarry.cli.importer;

import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.api.ApiCommand;
import dev.tarry.cli.api.EngineStatus;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.InputFiles;
import dev.tarry.config.Settings;
import dev.tarry.error.ErrorCode;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import dev.tarry.http.routes.RoutePatch;
import dev.tarry.http.schedules.BackupRow;
import dev.tarry.http.server.ApiJson;
import dev.tarry.loop.LoopClock;
import dev.tarry.schedule.ByteString;
import dev.tarry.schedule.Command.Submit;
import dev.tarry.schedule.Limits;
import dev.tarry.schedule.Schedule;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Schedule each row of a file: CSV, a JSON array or JSON Lines.",
        footer = {
            "%nA bad row is reported by its line and skipped, and the exit status is then 1.",
            "%nExamples:%n  tarry import --dry-run reminders.csv%n  tarry import schedules.jsonl"
        })
public final class ImportCommand extends ApiCommand {
    private static final ByteString PLACEHOLDER_ID = ByteString.utf8("dry-run");

    @Option(names = "--dry-run", description = "Check the file, and write nothing.")
    private boolean dryRun;

    @Option(names = "--json", description = "With --dry-run: print each row as Tarry reads it.")
    private boolean json;

    @Option(
            names = UnknownColumns.FLAG,
            description = "Leave out CSV columns and JSON fields that Tarry does not know.")
    private boolean ignoreUnknown;

    @Option(names = "--encoding", paramLabel = "NAME", description = "Of CSV that is not Unicode: windows-1252.")
    private String encoding = "UTF-8";

    @Option(
            names = PostgresCopyEscapes.FLAG,
            description = "Read the text of PostgreSQL's COPY: undo \\\\, \\n, \\t and \\N.")
    private boolean unescape;

    @Option(names = "--full-speed", description = "Do not wait for the engine. Other schedules may then fire late.")
    private boolean fullSpeed;

    @Parameters(paramLabel = "FILE", description = "One schedule or cancel a row, or - for standard input.")
    private String file = "";

    @Override
    protected int run(ApiClient api) throws IOException {
        if (json && !dryRun) {
            throw CliException.usage("--json prints the rows of a --dry-run; give both, or leave it out");
        }
        ImportReport report = new ImportReport(err(), dryRun ? "Would import" : "Imported");
        try (InputStream in = InputFiles.open(file)) {
            RowReader rows = ImportFormats.open(in, charset(), ignoreUnknown, unescape);
            if (dryRun) {
                checkAll(rows, new EngineStatus(api).limits(), report);
            } else {
                sendAll(rows, api, report);
            }
        } finally {
            report.flush();
        }
        err().println(report.totals() + (dryRun ? ". Nothing was written." : "."));
        return report.hasRefusals() ? ExitStatus.FAILED : ExitStatus.DONE;
    }

    private void sendAll(RowReader rows, ApiClient api, ImportReport report) {
        ImportPacer pacer = new ImportPacer(!fullSpeed, new EngineStatus(api)::lagMs, LoopClock.SYSTEM, err()::println);
        ImportSender sender = new ImportSender(api, pacer, report);
        try {
            for (ImportRow row = rows.next(); row != null; row = rows.next()) {
                sender.add(row);
            }
            sender.flush();
        } catch (IOException | Refusal unreadable) {
            sender.flush();
            throw new CliException("stopped: " + unreadable.getMessage() + ". " + report.totals()
                    + " before it; nothing from there on was sent");
        }
    }

    private void checkAll(RowReader rows, Optional<Limits> engineLimits, ImportReport report) throws IOException {
        if (engineLimits.isEmpty()) {
            err().println("No engine gave its limits, so rows are checked against the default ones.");
        }
        Limits limits = engineLimits.orElseGet(() -> Settings.of(Map.of()).limits());
        for (ImportRow row = rows.next(); row != null; row = rows.next()) {
            try {
                check(row, limits, report);
            } catch (Refusal refusal) {
                report.refused(row, refusal.code().code(), refusal.getMessage());
            }
        }
    }

    /** Runs the engine's own checks, except those that need its tokens and topics. */
    private void check(ImportRow row, Limits limits, ImportReport report) {
        Refusal problem = row.problem();
        if (problem != null) {
            throw problem;
        }
        BackupRow kind = BackupRow.of(row.json());
        if (kind != null) {
            checkBackupRow(kind, row, limits);
            report.accepted(row);
            return;
        }
        List<String> warnings = new ArrayList<>();
        var command = new CommandJson(limits).read(row.json(), warnings::add);
        if (command instanceof Submit submit) {
            Schedule.plan(
                    submit.id() == null ? submit.withId(PLACEHOLDER_ID) : submit, System.currentTimeMillis(), limits);
        } else if (command.route() == null) {
            throw new Refusal(ErrorCode.BAD_ROUTE, "a cancel needs its route; add route_key");
        }
        report.accepted(row);
        warnings.forEach(warning -> report.warning(row, warning));
        if (json) {
            print(new String(CommandJson.write(command), StandardCharsets.UTF_8));
        }
    }

    private void checkBackupRow(BackupRow kind, ImportRow row, Limits limits) {
        if (kind == BackupRow.ROUTE) {
            RoutePatch.read(ApiJson.write(BackupRow.parse(row.json()).remove(List.of("kind", "route_key"))));
        } else {
            BackupRow.toCommand(row.json(), limits, System.currentTimeMillis());
        }
        if (json) {
            print(new String(row.json(), StandardCharsets.UTF_8));
        }
    }

    private Charset charset() {
        try {
            return Charset.forName(encoding);
        } catch (IllegalArgumentException e) {
            throw CliException.usage(
                    "--encoding cannot be " + Refusal.quote(encoding) + "; give a name such as windows-1252");
        }
    }
}
