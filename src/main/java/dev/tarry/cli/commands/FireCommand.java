package dev.tarry.cli.commands;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.cli.api.ApiClient;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.JsonTreeCodec;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Deliver a pending schedule now. For a repetition, that uses up the coming occurrence.",
        footer =
                "%nExits with 1 if it is not pending, or its route is paused.%n%nExample:%n  tarry fire billing order-42")
public final class FireCommand extends ScheduleWriteCommand {
    @Option(names = "--extra", description = "Run a repetition now, and leave its coming occurrence alone.")
    private boolean extra;

    @Override
    protected int run(ApiClient api) {
        String path = target.path("/fire") + "&wait=true" + (extra ? "&extra=true" : "");
        ApiClient.Answer answer = api.write(
                () -> api.post(path, JsonTreeCodec.object()),
                "Firing it again could deliver twice, so first look with " + target.suggest("history") + " or "
                        + target.suggest("show"));
        if (extra && answer.isUnknownParameter()) {
            throw new CliException("this engine is too old for --extra, so nothing was fired; upgrade it");
        }
        JsonNode fired = api.accepted(answer);
        return report("fire", "fired", fired, (extra ? " as an extra run" : "") + andNextDue(fired));
    }
}
