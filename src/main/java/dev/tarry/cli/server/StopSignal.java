package dev.tarry.cli.server;

import dev.tarry.cli.terminal.ExitStatus;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.List;

/**
 * Turns SIGTERM and SIGINT into an interrupt of the thread that runs a server, which then stops it in order and exits
 * with 0. A shutdown hook could do neither: it runs beside the libraries' own hooks, and the status is already 143.
 */
final class StopSignal {
    private final Thread server = Thread.currentThread();
    private boolean received;
    private boolean stopping;

    /** sun.misc.Signal is kept for this purpose in jdk.unsupported, but javac warns of any mention of it. */
    void listen() {
        try {
            Class<?> signal = Class.forName("sun.misc.Signal");
            Class<?> handler = Class.forName("sun.misc.SignalHandler");
            MethodHandle receive = MethodHandles.dropArguments(
                    MethodHandles.lookup().bind(this, "receive", MethodType.methodType(void.class)), 0, signal);
            for (String name : List.of("TERM", "INT")) {
                signal.getMethod("handle", signal, handler)
                        .invoke(
                                null,
                                signal.getConstructor(String.class).newInstance(name),
                                MethodHandleProxies.asInterfaceInstance(handler, receive));
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("this JVM cannot handle signals; it needs jdk.unsupported, and no -Xrs", e);
        }
    }

    /** A second signal halts the JVM at once. That loses nothing: Kafka holds all that was acknowledged. */
    synchronized void receive() {
        if (received) {
            Runtime.getRuntime().halt(ExitStatus.FAILED);
        }
        received = true;
        if (!stopping) {
            server.interrupt();
        }
    }

    /**
     * Called by the server's thread, which is not interrupted from here on.
     *
     * @return whether a signal asked for the stop
     */
    synchronized boolean beginStopping() {
        stopping = true;
        Thread.interrupted();
        return received;
    }
}
