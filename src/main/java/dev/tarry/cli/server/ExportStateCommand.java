package dev.tarry.cli.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.PrintingCommand;
import dev.tarry.format.CommandJson;
import dev.tarry.store.StateExportReader;
import dev.tarry.store.StoreException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        description = "Write the schedules in stopped engines' data folders as JSON Lines, if the changelog is lost.",
        footer = "%nExample:%n  tarry export-state engine-1/data engine-2/data > pending.jsonl")
public final class ExportStateCommand extends PrintingCommand implements Callable<Integer> {
    @Parameters(
            arity = "1..*",
            paramLabel = "DATA_DIR",
            description = "The data.dir of every engine. Of each partition, the newest copy is used.")
    private List<Path> dataDirs = new ArrayList<>();

    private long exported;

    @Override
    public Integer call() {
        try (StateExportReader state = new StateExportReader()) {
            Map<Integer, StateExportReader.Copy> newest = newestCopies(state);
            for (StateExportReader.Copy copy : newest.values()) {
                state.forEachSchedule(copy, schedule -> {
                    // A TCP connection's own route ends with the connection, and no import could name it.
                    if (!schedule.route().isConnection()) {
                        print(new String(CommandJson.write(schedule), UTF_8));
                        exported++;
                    }
                });
                flush();
            }
            err().println("Exported " + exported + " schedules from the partitions " + newest.keySet()
                    + ". Check that no partition is missing.");
            return ExitStatus.DONE;
        } catch (StoreException e) {
            throw new CliException(e.getMessage() + "; stop the engine, and give its data.dir");
        }
    }

    private Map<Integer, StateExportReader.Copy> newestCopies(StateExportReader state) {
        List<StateExportReader.Copy> copies =
                dataDirs.stream().flatMap(folder -> state.find(folder).stream()).toList();
        if (copies.stream().map(StateExportReader.Copy::changelogId).distinct().count() > 1) {
            throw new CliException("these folders come from different changelog topics, so their copies cannot be"
                    + " compared; leave out any engine that has run since the changelog was lost");
        }
        Map<Integer, StateExportReader.Copy> newest = new TreeMap<>();
        for (StateExportReader.Copy copy : copies) {
            newest.merge(copy.partition(), copy, (a, b) -> a.changelogOffset() >= b.changelogOffset() ? a : b);
        }
        return newest;
    }
}
