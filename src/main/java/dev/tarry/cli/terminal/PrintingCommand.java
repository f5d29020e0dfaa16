package dev.tarry.cli.terminal;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.PrintWriter;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** Results go to standard output, and everything else to standard error. */
public abstract class PrintingCommand {
    @Spec
    private @Nullable CommandSpec spec;

    public final PrintWriter out() {
        return line().getOut();
    }

    public final PrintWriter err() {
        return line().getErr();
    }

    /** Prints JSON, or text that may hold anything, on one line. */
    public final void print(Object value) {
        String text = value instanceof JsonNode json ? JsonTreeCodec.write(json) : value.toString();
        out().append(TerminalEscaper.of(text)).append('\n');
    }

    public final void warn(String warning) {
        err().println("warning: " + TerminalEscaper.of(warning));
    }

    /** Flushes standard output. If that fails the command ends: quietly for a closed pipe, else with an error. */
    public final void flush() {
        if (out().checkError()) {
            throw out() instanceof StandardStreams.Output output && output.isPipe()
                    ? new StandardStreams.PipeClosedException()
                    : new CliException("cannot write to standard output");
        }
    }

    private CommandLine line() {
        return Objects.requireNonNull(spec).commandLine();
    }
}
