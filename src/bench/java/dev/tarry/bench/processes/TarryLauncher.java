package dev.tarry.bench.processes;

import dev.tarry.bench.BenchmarkContext;
import dev.tarry.fixtures.ChildProcess;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Starts a server of the build that is being measured, through that build's own {@code bin/tarry}. */
public final class TarryLauncher {
    private static final String HEAP = "-Xmx512m";

    private TarryLauncher() {}

    /** @param environment {@code TARRY_} variables, over which {@code --set} wins, or a heap in {@code JAVA_OPTS} */
    public static ChildProcess start(
            BenchmarkContext context,
            EngineTopics topics,
            List<String> arguments,
            String name,
            Map<String, String> ownSettings,
            Map<String, String> environment) {
        Map<String, String> settings = new LinkedHashMap<>(context.options().settings);
        settings.put("name", topics.group());
        settings.put("kafka.bootstrap.servers", topics.broker().address());
        settings.putAll(ownSettings);
        List<String> command =
                new ArrayList<>(List.of(context.build().launcher().toString()));
        command.addAll(arguments);
        settings.forEach((key, value) -> command.addAll(List.of("--set", key + "=" + value)));
        ProcessBuilder builder = new ProcessBuilder(command);
        Map<String, String> variables = builder.environment();
        variables.keySet().removeIf(key -> key.startsWith("TARRY_") || key.equals("HYPER_DELAY_CONFIG"));
        variables.putAll(environment);
        Jvm jvm = context.build().jvm();
        String flags = String.join(" ", jvm.flags()).replace("{name}", name);
        variables.put("JAVA_HOME", jvm.home().toString());
        variables.put("JAVA_OPTS", environment.getOrDefault("JAVA_OPTS", HEAP) + " " + flags);
        return context.workspace().start(name, builder);
    }
}
