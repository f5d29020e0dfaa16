package dev.tarry.config;

import dev.tarry.error.Refusal;
import dev.tarry.error.SpellingSuggestions;
import dev.tarry.schedule.Limits;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** A checked, immutable set of settings. Whatever is wrong with one is a {@link SettingsException} when it is made. */
public final class Settings {
    private static final String BOOTSTRAP_SERVERS = "bootstrap.servers";

    static final List<LabelledSettings> LABELLED = List.of(SettingKeys.INPUTS, Webhook.KEYS);

    private static final String FOLLOW = "follow.";
    private static final String FOLLOW_KAFKA = FOLLOW + KafkaSettings.PREFIX;

    private final Map<String, String> given;
    private final Map<Setting<?>, Object> values = new HashMap<>();
    private final Map<String, Object> kafka = new HashMap<>(Map.of(BOOTSTRAP_SERVERS, "localhost:9092"));
    private final List<TeamInput> inputs;
    private final List<Webhook> webhooks;

    private Settings(Map<String, String> given) {
        this.given = given;
        given.forEach((key, value) -> {
            if (!isKnown(key)) {
                throw new SettingsException(
                        "there is no setting " + Refusal.quote(key) + "; the nearest is " + nearest(key));
            }
            if (key.startsWith(KafkaSettings.PREFIX) && KafkaSettings.check(key, value)) {
                kafka.put(key.substring(KafkaSettings.PREFIX.length()), value);
            } else if (key.startsWith(FOLLOW_KAFKA)) {
                KafkaSettings.check(key, value);
            }
        });
        for (Setting<?> setting : SettingKeys.all()) {
            values.put(setting, setting.parse(given.getOrDefault(setting.key(), setting.defaultText())));
        }
        inputs = TeamInput.readAll(given);
        webhooks = Webhook.readAll(given);
    }

    /** These keys and values over the defaults. Nothing is read from files or the environment. */
    public static Settings of(Map<String, String> keysAndValues) {
        Map<String, String> given = new TreeMap<>();
        keysAndValues.forEach((key, value) -> given.put(canonical(key), value));
        return new Settings(given);
    }

    /** @hidden for Tarry's own packages */
    @SuppressWarnings("unchecked") // Each value was made by its own key's parser.
    public <T> T get(Setting<T> setting) {
        return (T) Objects.requireNonNull(values.get(setting));
    }

    /**
     * Whether the user gave this key, as opposed to leaving it at its default.
     *
     * @hidden for Tarry's own packages
     */
    public boolean isSet(Setting<?> setting) {
        return given.containsKey(setting.key());
    }

    /**
     * Whether the user gave {@code kafka.bootstrap.servers}.
     *
     * @hidden for Tarry's own packages
     */
    public boolean namesBrokers() {
        return given.containsKey(KafkaSettings.PREFIX + BOOTSTRAP_SERVERS);
    }

    /**
     * The same with {@code follow.kafka.*} in place of every {@code kafka.*}, if that names brokers.
     *
     * @hidden for Tarry's own packages
     */
    public Optional<Settings> followed() {
        Map<String, String> source = new TreeMap<>(given);
        source.keySet().removeIf(Settings::isForKafka);
        given.forEach((key, value) -> {
            if (key.startsWith(FOLLOW_KAFKA)) {
                source.put(key.substring(FOLLOW.length()), value);
            }
        });
        return Optional.of(new Settings(source)).filter(Settings::namesBrokers);
    }

    /** A copy with this one value changed. */
    public Settings with(String key, String value) {
        Map<String, String> changed = new TreeMap<>(given);
        changed.put(canonical(key), value);
        return new Settings(changed);
    }

    /** @hidden for Tarry's own packages */
    public Settings with(Setting<?> setting, String value) {
        return with(setting.key(), value);
    }

    /**
     * Changes a default, and leaves a value that the user gave.
     *
     * @hidden for Tarry's own packages
     */
    public Settings withDefault(Setting<?> setting, String value) {
        return isSet(setting) ? this : with(setting, value);
    }

    /**
     * A fresh copy of the {@code kafka.*} settings, without that prefix. It may hold secrets.
     *
     * @hidden for Tarry's own packages
     */
    public Map<String, Object> kafka() {
        return new HashMap<>(kafka);
    }

    /**
     * In the order of their labels.
     *
     * @hidden for Tarry's own packages
     */
    public List<TeamInput> inputs() {
        return inputs;
    }

    /** @hidden for Tarry's own packages */
    public List<Webhook> webhooks() {
        return webhooks;
    }

    /** @hidden for Tarry's own packages */
    public Limits limits() {
        return new Limits(
                get(SettingKeys.LIMITS_RECORD_BYTES),
                get(SettingKeys.LIMITS_DELAY).toMillis(),
                get(SettingKeys.LIMITS_EVERY).toMillis());
    }

    /**
     * The {@code host:port} at which other engines reach this one's HTTP API.
     *
     * @hidden for Tarry's own packages
     */
    public String advertised() {
        return get(SettingKeys.HTTP_ADVERTISED).orElseGet(() -> {
            InetSocketAddress bind = get(SettingKeys.HTTP_BIND);
            String host = bind.getAddress().isAnyLocalAddress() ? ownAddress() : bind.getHostString();
            return HostPort.format(host, bind.getPort());
        });
    }

    /** Names the keys that were given. No Kafka value or URL is shown, since any of them may be a secret. */
    @Override
    public String toString() {
        Map<String, String> shown = new TreeMap<>(given);
        shown.replaceAll((key, value) -> isForKafka(key) || key.endsWith("." + Webhook.URL.key()) ? "(hidden)" : value);
        return shown.toString();
    }

    static boolean isKnown(String key) {
        return isForKafka(key)
                || LABELLED.stream().anyMatch(keys -> key.equals(keys.canonical(key)))
                || SettingKeys.all().stream().anyMatch(setting -> setting.key().equals(key));
    }

    static String nearest(String key) {
        List<String> known =
                new ArrayList<>(List.of(KafkaSettings.PREFIX + BOOTSTRAP_SERVERS, FOLLOW_KAFKA + BOOTSTRAP_SERVERS));
        SettingKeys.all().forEach(setting -> known.add(setting.key()));
        LABELLED.forEach(keys -> known.addAll(keys.keysLike(key)));
        return SpellingSuggestions.nearest(key, known);
    }

    /** Tarry's keys match in any letter case, and with {@code _} or {@code -} for a dot. */
    static String canonical(String key) {
        String lower = key.strip().toLowerCase(Locale.ROOT);
        if (lower.startsWith(FOLLOW_KAFKA)) {
            return FOLLOW + canonical(key.strip().substring(FOLLOW.length()));
        } else if (lower.startsWith(KafkaSettings.PREFIX)) {
            // A plug-in's own keys may be in mixed case, and must stay so. Kafka's are all in lower case.
            String rest = key.strip().substring(KafkaSettings.PREFIX.length());
            return rest.equals(rest.toUpperCase(Locale.ROOT)) ? lower : KafkaSettings.PREFIX + rest;
        }
        String dotted = lower.replace('_', '.').replace('-', '.');
        return LABELLED.stream()
                .flatMap(keys -> Stream.ofNullable(keys.canonical(dotted)))
                .findFirst()
                .orElse(isKnown(dotted) ? dotted : key.strip());
    }

    private static boolean isForKafka(String key) {
        return key.startsWith(KafkaSettings.PREFIX) || key.startsWith(FOLLOW_KAFKA);
    }

    private static String ownAddress() {
        try {
            return InetAddress.getLocalHost().getHostAddress();
        } catch (UnknownHostException e) {
            throw new SettingsException("this host's own name does not resolve, so other engines could not find it;"
                    + " set http.advertised to its host:port");
        }
    }
}
