package dev.tarry.config;

import dev.tarry.error.Refusal;
import dev.tarry.schedule.Route;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A topic that takes the same records as the schedules topic, for some routes alone: {@code inputs.<label>.*}.
 *
 * @param defaultRoute of a record that names none
 */
public record TeamInput(
        String label,
        String topic,
        RoutePatterns routes,
        @Nullable Route defaultRoute,
        boolean ignoresTombstones,
        boolean ignoresUnknownFields) {
    private static final int MAX_INPUTS = 1_000;

    /** @throws SettingsException if they are incomplete, or contradict each other */
    static List<TeamInput> readAll(Map<String, String> given) {
        List<TeamInput> inputs = SettingKeys.INPUTS.labelsIn(given).stream()
                .map(label -> read(label, given))
                .toList();
        if (inputs.size() > MAX_INPUTS) {
            throw new SettingsException("there are " + inputs.size() + " inputs; set at most " + MAX_INPUTS);
        }
        Map<String, TeamInput> byTopic = new HashMap<>();
        for (TeamInput input : inputs) {
            TeamInput other = byTopic.put(input.topic, input);
            if (other != null) {
                throw new SettingsException("the inputs " + other.label + " and " + input.label
                        + " both have the topic " + input.topic + "; give each a topic of its own");
            }
        }
        return inputs;
    }

    /** The name of one of its settings, for messages. */
    public String key(Setting<?> setting) {
        return SettingKeys.INPUTS.key(label, setting);
    }

    private static TeamInput read(String label, Map<String, String> given) {
        LabelledSettings keys = SettingKeys.INPUTS;
        Route route = keys.get(given, label, SettingKeys.INPUT_ROUTE).orElse(null);
        TeamInput input = new TeamInput(
                label,
                keys.get(given, label, SettingKeys.INPUT_TOPIC).orElse(""),
                new RoutePatterns(keys.get(given, label, SettingKeys.INPUT_ROUTES)),
                route,
                keys.get(given, label, SettingKeys.INPUT_TOMBSTONES).equals("ignore"),
                keys.get(given, label, SettingKeys.INPUT_UNKNOWN_FIELDS).equals("ignore"));
        String routesKey = input.key(SettingKeys.INPUT_ROUTES);
        if (input.topic.isEmpty()) {
            throw new SettingsException(
                    "the input " + label + " has no topic; set " + input.key(SettingKeys.INPUT_TOPIC));
        } else if (input.routes.globs().isEmpty()) {
            throw new SettingsException("the input " + label + " has no routes; set " + routesKey + ", such as to "
                    + (route != null ? route : label + ".*"));
        } else if (input.routes.text().getBytes(StandardCharsets.UTF_8).length > RoutePatterns.MAX_BYTES) {
            throw new SettingsException("the setting " + routesKey + " is over " + RoutePatterns.MAX_BYTES
                    + " bytes; use * in place of a list of routes");
        } else if (route != null && !input.routes.matches(route)) {
            throw new SettingsException("the setting " + input.key(SettingKeys.INPUT_ROUTE) + " is "
                    + Refusal.quote(route) + ", which " + routesKey + " does not match; add it there");
        }
        return input;
    }
}
