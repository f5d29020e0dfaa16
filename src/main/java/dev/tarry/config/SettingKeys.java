package dev.tarry.config;

import static dev.tarry.config.ValueType.bindAddress;
import static dev.tarry.config.ValueType.choice;
import static dev.tarry.config.ValueType.count;
import static dev.tarry.config.ValueType.duration;
import static dev.tarry.config.ValueType.flag;
import static dev.tarry.config.ValueType.matching;
import static dev.tarry.config.ValueType.millis;
import static dev.tarry.config.ValueType.path;
import static dev.tarry.config.ValueType.remoteAddress;

import dev.tarry.schedule.Route;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Every setting but {@code kafka.*}. The table in docs/settings.md is generated from these declarations. */
public final class SettingKeys {
    static final String LOOPBACK = "127.0.0.1, ::1";

    private static final long DAY_MS = 86_400_000;
    private static final ValueType<Duration> RETENTION = duration("1s", "36500d");
    private static final String TOPIC_NAME = "[A-Za-z0-9._-]{1,249}";
    private static final ValueType<List<String>> TOPICS =
            matching("topic names", TOPIC_NAME).list();
    private static final ValueType<List<String>> ROUTES =
            matching("routes with * and ?", "\\P{Cntrl}{1,255}").list();
    private static final List<Setting<?>> DECLARED = new ArrayList<>();

    public static final Setting<String> NAME = declare(
            "name",
            // Kafka's 249 characters, less ".route-hex." and the longest route in hex.
            matching("1 to 38 of A-Z a-z 0-9 . _ -", "[A-Za-z0-9][A-Za-z0-9._-]{0,37}"),
            "tarry",
            "Starts the name of every topic, group and transactional id. Also the Streams application id.");
    public static final Setting<Path> DATA_DIR = declare(
            "data.dir",
            path(),
            "data",
            "The engine's local state, which is a cache; in standalone also the broker's logs, which are not.");
    public static final Setting<Integer> PARTITIONS = declare(
            "partitions",
            count(1, 1000),
            "12",
            "Partitions of the input topic, when Tarry creates it. The default in standalone is 2.");
    public static final Setting<Optional<Integer>> REPLICATION_FACTOR = declare(
            "replication.factor",
            count(1, 100).optional(),
            "",
            "Replicas of the topics that Tarry creates. Unset: 3, or fewer if the cluster is smaller.");
    public static final Setting<Long> TICK_MS = declare(
            "tick.ms",
            millis(1, 60_000),
            "10",
            "The least time between two rounds of firing, unless there is a backlog."
                    + " A longer one means fewer transactions and later deliveries.");
    public static final Setting<Duration> CATCHUP_MAX = declare(
            "catchup.max",
            duration("0s", "7d"),
            "5m",
            "How long firing waits for unread input, which may hold a cancel.");
    public static final Setting<List<String>> TOPICS_ALLOWED = declare(
            "topics.allowed",
            matching("topic names with * and ?", "[A-Za-z0-9._*?-]{1,249}").list(),
            "",
            "Your own topics that a topic: route may deliver to. The default in standalone is all of them.");
    public static final Setting<Integer> ROUTES_MAX =
            declare("routes.max", count(1, 1_000_000), "1000", "How many routes may have a topic.");
    public static final Setting<Integer> ROUTE_PARTITIONS =
            declare("route.partitions", count(1, 1000), "1", "Partitions of a route's topic, when Tarry creates it.");
    public static final Setting<Duration> ROUTE_HOLD = declare(
            "route.hold",
            duration("0s", "3650d"),
            "1h",
            "How long a due schedule waits for an unavailable topic before it becomes a dead letter.");
    public static final Setting<Duration> INPUT_RETENTION = declare(
            "input.retention", RETENTION, "7d", "Retention of the input topic. A pending schedule outlives it.");
    public static final Setting<Duration> ROUTE_RETENTION =
            declare("route.retention", RETENTION, "7d", "Retention of a route's topic.");
    public static final Setting<Duration> DEAD_LETTERS_RETENTION =
            declare("dead.letters.retention", RETENTION, "30d", "Retention of the dead-letter topic.");
    public static final Setting<Optional<Duration>> HISTORY_RETENTION = declare(
            "history.retention",
            RETENTION.orOff("none"),
            "none",
            "How long events are kept, for a route with no history of its own. The default in standalone is 7d.");
    public static final Setting<Integer> LIMITS_RECORD_BYTES = declare(
            "limits.record.bytes",
            count(1, 64 << 20),
            "1000000",
            "The largest schedule: key, value and headers together.");
    static final Setting<Duration> LIMITS_DELAY =
            declare("limits.delay", duration("1ms", "36500d"), "3650d", "How far ahead a schedule may be due.");
    static final Setting<Duration> LIMITS_EVERY =
            declare("limits.every", duration("1ms", "3650d"), "100ms", "The shortest period of a repetition.");
    public static final Setting<List<DelayPair>> DELAY_TOPICS = declare(
            "delay.topics",
            new ValueType<>(DelayPair.EXPECTED + ", separated by commas", DelayPair::parseAll),
            "",
            "Topics whose records are copied to another topic after a fixed delay.");
    public static final Setting<List<String>> INPUT_ETF1_TOPICS =
            declare("input.etf1.topics", TOPICS, "", "Topics to read in the format of etf1/kafka-message-scheduler.");
    public static final Setting<List<String>> INPUT_SKY_TOPICS =
            declare("input.sky.topics", TOPICS, "", "Topics to read in the format of sky-uk/kafka-message-scheduler.");
    public static final Setting<Boolean> CANCEL_NEEDS_ROUTE = declare(
            "cancel.needs.route",
            flag(),
            "false",
            "Whether a cancel with no route on the schedules topic is refused. Otherwise it cancels its id on every route.");

    public static final Setting<InetSocketAddress> HTTP_BIND = declare(
            "http.bind",
            bindAddress(),
            "127.0.0.1:7080",
            "Where the engine serves the API, the console, health and metrics.");
    public static final Setting<Optional<String>> HTTP_ADVERTISED = declare(
            "http.advertised",
            remoteAddress().optional(),
            "",
            "Where other engines reach this one's API. Unset: http.bind, with this host's address for a wildcard.");
    public static final Setting<Boolean> HTTP_ALLOW_ANONYMOUS = declare(
            "http.allow.anonymous",
            flag(),
            "false",
            "Serves the API beyond loopback with no tokens. Whoever reaches the port then controls every route.");
    public static final Setting<List<String>> HTTP_HOSTNAMES = declare(
            "http.hostnames",
            matching("host names", "[A-Za-z0-9._-]{1,253}").list(),
            "",
            "Names by which browsers reach the console through a proxy, and that an API without tokens answers to.");
    public static final Setting<InetSocketAddress> BRIDGE_HTTP_BIND =
            declare("bridge.http.bind", bindAddress(), "127.0.0.1:7081", "Where the bridge serves health and metrics.");
    public static final Setting<Optional<Path>> AUTH_TOKENS_FILE = declare(
            "auth.tokens.file",
            path().optional(),
            "",
            "A JSON file of tokens for TCP and HTTP. Unset: no token is asked for.");
    public static final Setting<Optional<Path>> TLS_CERT_FILE = declare(
            "tls.cert.file",
            path().optional(),
            "",
            "A PEM certificate chain. With tls.key.file, it turns on TLS for the bridge and HTTP.");
    public static final Setting<Optional<Path>> TLS_KEY_FILE =
            declare("tls.key.file", path().optional(), "", "The PEM private key of that certificate.");
    public static final Setting<Optional<Path>> TLS_CA_FILE = declare(
            "tls.ca.file",
            path().optional(),
            "",
            "PEM certificates of the private authority that signs the engines' certificates, so that they trust each other's.");
    public static final Setting<InetSocketAddress> BRIDGE_BIND =
            declare("bridge.bind", bindAddress(), "127.0.0.1:7000", "Where the bridge takes TCP connections.");
    public static final Setting<List<String>> BRIDGE_ALLOWED_HOSTS = declare(
            "bridge.allowed.hosts",
            matching("IP addresses or CIDR ranges", "([0-9.]+|[0-9a-fA-F.]*:[0-9a-fA-F:.]+)(/\\d{1,3})?")
                    .list()
                    .whenEmpty(LOOPBACK),
            LOOPBACK,
            "Who may connect to the bridge. Empty means the default.");
    public static final Setting<Long> BRIDGE_RETRY_DELAY_MS = declare(
            "bridge.retry.delay.ms",
            millis(0, DAY_MS),
            "1000",
            "How long after a nack, a timeout or a lost connection a delivery comes again.");
    public static final Setting<Integer> BRIDGE_MAX_IN_FLIGHT = declare(
            "bridge.max.in.flight", count(1, 1_000_000), "256", "Unsettled deliveries that one connection may hold.");
    public static final Setting<Integer> BRIDGE_ROUTE_BUFFER = declare(
            "bridge.route.buffer",
            count(1, 10_000_000),
            "2048",
            "Deliveries read ahead for one route, within one byte budget for the process.");
    public static final Setting<Long> BRIDGE_ACK_TIMEOUT_MS =
            declare("bridge.ack.timeout.ms", millis(1, DAY_MS), "30000", "How long a client has to settle a delivery.");
    public static final Setting<Optional<Integer>> BRIDGE_MAX_ATTEMPTS = declare(
            "bridge.max.attempts",
            count(1, 1_000_000).orOff("unlimited"),
            "unlimited",
            "Attempts after which a delivery becomes a dead letter.");
    public static final Setting<Integer> BRIDGE_LINE_BYTES =
            declare("bridge.line.bytes", count(64, 256 << 20), "2097152", "The longest line that a client may send.");
    public static final Setting<Integer> BRIDGE_MAX_CONNECTIONS = declare(
            "bridge.max.connections", count(1, 1_000_000), "10000", "Connections that one bridge holds at once.");
    public static final Setting<String> BRIDGE_DIALECT = declare(
            "bridge.dialect",
            choice("standard", "epoch"),
            "standard",
            "epoch serves clients of the released Hyper Delay Server.");
    public static final Setting<Integer> STANDALONE_KAFKA_PORT =
            declare("standalone.kafka.port", count(0, 65535), "9092", "The embedded broker's port, on loopback only.");
    public static final Setting<Boolean> STANDALONE_FSYNC = declare(
            "standalone.fsync",
            flag(),
            "true",
            "Whether the embedded broker writes each record to disk before it acknowledges it.");
    public static final Setting<String> LOG_FORMAT = declare(
            "log.format", choice("plain", "json"), "plain", "The form of the log, which goes to standard error.");
    public static final Setting<String> LOG_LEVEL = declare(
            "log.level",
            choice("error", "warn", "info", "debug"),
            "info",
            "How much is logged. Kafka's own lines are added at debug.");

    public static final Setting<Boolean> AUDIT_LOG = declare(
            "audit.log",
            flag(),
            "true",
            "Whether to log who cancels, changes, fires, replays or exports, and each refused token. log.level does not affect it.");
    public static final Setting<List<String>> METRICS_ROUTES = declare(
            "metrics.routes",
            ROUTES,
            "",
            "Routes that get metrics of their own. Whoever reaches /metrics can read their names.");

    public static final Setting<Optional<String>> INPUT_TOPIC =
            new Setting<>("topic", matching("a topic name", TOPIC_NAME).optional(), "", "A team's own input topic.");
    public static final Setting<List<String>> INPUT_ROUTES =
            new Setting<>("routes", ROUTES, "", "The routes that its records may use.");
    static final Setting<Optional<Route>> INPUT_ROUTE = new Setting<>(
            "route", new ValueType<>("a route", Route::new).optional(), "", "The route of a record that names none.");
    public static final Setting<String> INPUT_TOMBSTONES = new Setting<>(
            "tombstones",
            choice("cancel", "ignore"),
            "cancel",
            "What a record does that has a null value, and neither a tarry-id nor a tarry-kind header.");
    static final Setting<String> INPUT_UNKNOWN_FIELDS = new Setting<>(
            "unknown.fields", choice("refuse", "ignore"), "refuse", "What an unknown field in a JSON record does.");
    static final LabelledSettings INPUTS = new LabelledSettings(
            "inputs", List.of(INPUT_TOPIC, INPUT_ROUTES, INPUT_ROUTE, INPUT_TOMBSTONES, INPUT_UNKNOWN_FIELDS));

    private SettingKeys() {}

    static List<Setting<?>> all() {
        return List.copyOf(DECLARED);
    }

    private static <T> Setting<T> declare(String key, ValueType<T> type, String defaultText, String help) {
        Setting<T> setting = new Setting<>(key, type, defaultText, help);
        DECLARED.add(setting);
        return setting;
    }
}
