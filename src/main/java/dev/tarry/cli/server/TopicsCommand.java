package dev.tarry.cli.server;

import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.ExitStatus;
import dev.tarry.cli.terminal.TerminalEscaper;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import dev.tarry.topics.setup.ClusterPlan;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description =
                "Print the topics and ACLs that these settings need, for a cluster where Tarry may create nothing.",
        footer = {
            "%nIt does not connect to Kafka.%n%nExample:",
            "  tarry topics --config tarry.yaml --route billing > setup.sh",
            "  sh setup.sh --bootstrap-server kafka:9093 --command-config admin.properties"
        })
public final class TopicsCommand extends AbstractSettingsCommand {
    @Option(names = "--format", paramLabel = "FORMAT", description = "shell (default) or strimzi.")
    private String format = "shell";

    @Option(names = "--route", paramLabel = "ROUTE", description = "A route that needs its topics. May be repeated.")
    private List<String> routes = new ArrayList<>();

    @Option(names = "--user", paramLabel = "NAME", description = "Tarry's Kafka user. Default: the setting name.")
    private @Nullable String user;

    @Option(
            names = "--cluster",
            paramLabel = "NAME",
            description = "For strimzi: its Kafka resource. Default: my-cluster.")
    private String cluster = "my-cluster";

    @Override
    public Integer call() {
        Settings settings = loadSettings(this::warn);
        ClusterPlan plan = ClusterPlan.of(settings, checkedRoutes());
        String name = user == null ? settings.get(SettingKeys.NAME) : user.replaceFirst("^User:", "");
        if (name.isBlank() || !name.equals(TerminalEscaper.of(name))) {
            throw CliException.usage(
                    "--user is empty, or has a control character; give the name of Tarry's Kafka user");
        }
        out().append(
                        switch (format.toLowerCase(Locale.ROOT)) {
                            case "shell" -> ShellScript.of(plan, name);
                            case "strimzi" -> StrimziManifests.of(plan, name, cluster);
                            default ->
                                throw CliException.usage(
                                        "--format cannot be " + Refusal.quote(format) + "; use shell or strimzi");
                        });
        flush();
        plan.notes().forEach(this::warn);
        return ExitStatus.DONE;
    }

    private List<Route> checkedRoutes() {
        Map<String, Route> bySpelling = new LinkedHashMap<>();
        for (String key : routes) {
            Route route = route(key);
            Route other = bySpelling.putIfAbsent(route.spelling(), route);
            if (other != null && !other.equals(route)) {
                throw CliException.usage(route.describeCollisionWith(other));
            }
        }
        return List.copyOf(bySpelling.values());
    }

    private static Route route(String key) {
        Route route;
        try {
            route = new Route(key);
        } catch (Refusal refusal) {
            throw CliException.usage(refusal.getMessage());
        }
        if (route.isUserTopic() || route.isConnection() || key.contains("*") || key.contains(",")) {
            throw CliException.usage("--route cannot be " + Refusal.quote(key)
                    + "; give one route's whole name each time. A topic: route gets its ACL from topics.allowed");
        }
        return route;
    }
}
