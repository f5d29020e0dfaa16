package dev.tarry.cli;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import picocli.CommandLine.Command;

@Command(
        description = "Deliver a pending schedule now. For a repetition, that uses up the coming occurrence.",
        footer =
                "%nExits with 1 if it is not pending, or its route is paused.%n%nExample:%n  tarry fire billing order-42")
final class FireCommand extends ScheduleWriteCommand {
    @Override
    int run(ApiClient api) {
        report("fired", api.post(target.path("/fire") + "&wait=true", JsonNodeFactory.instance.objectNode()), true);
        return Main.DONE;
    }
}
