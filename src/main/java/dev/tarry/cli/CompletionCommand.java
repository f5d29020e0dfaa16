package dev.tarry.cli;

import dev.tarry.cli.terminal.PrintingCommand;
import picocli.AutoComplete;
import picocli.CommandLine.Command;

@Command(
        description = "Print a completion script for bash and zsh.",
        footer = "%nTurn it on with:  source <(tarry completion)")
final class CompletionCommand extends PrintingCommand implements Runnable {
    @Override
    public void run() {
        out().print(AutoComplete.bash("tarry", Main.commands("")));
    }
}
