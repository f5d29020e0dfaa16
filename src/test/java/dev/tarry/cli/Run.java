package dev.tarry.cli;

import java.io.PrintWriter;
import java.io.StringWriter;

/** The outcome of one command, run in this JVM. */
public record Run(int status, String out, String err) {
    public static Run run(String... args) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int status = Main.run(new PrintWriter(out), new PrintWriter(err, true), args);
        return new Run(status, out.toString(), err.toString());
    }
}
