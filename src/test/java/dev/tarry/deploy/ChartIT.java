package dev.tarry.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.marcnuri.helm.Helm;
import com.marcnuri.helm.LintResult;
import dev.tarry.access.BridgeAllowedHosts;
import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.config.SettingsSources;
import dev.tarry.fixtures.Scratch;
import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.VolumeMount;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.openshift.api.model.monitoring.v1.ServiceMonitor;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ChartIT {
    private static final String LEAST = "{kafka: {bootstrapServers: 'kafka:9092'}, auth: {anonymous: true}}";
    private static final String FEWER = "{bridge: {enabled: false}, persistence: {enabled: false}}";
    private static final String FOLLOWER =
            "{follow: {bootstrapServers: 'first:9092'}, serviceMonitor: {enabled: true}}";
    private static final String EVERYTHING = """
            kafka: {bootstrapServers: "a:9093,b:9093"}
            auth: {tokensSecret: tokens, anonymous: false}
            tls: {secret: certificate}
            secretSettings: {kafka.sasl.jaas.config: {name: kafka, key: jaas}}
            secretMounts: [truststore]
            webhooks: {mail: {route: mail, url: "https://mail.example/due", secret: mail-webhook, max.in.flight: 8}}
            image: {repository: example.com/tarry, tag: "1", pullSecrets: [{name: registry}]}
            persistence: {storageClass: fast}
            ipv6: true
            service: {type: LoadBalancer, annotations: {a: "1"}}
            podDisruptionBudget: {enabled: true}
            networkPolicy: {enabled: true, monitors: [{namespaceSelector: {matchLabels: {team: ops}}}]}
            serviceMonitor: {enabled: true, labels: {release: ops}, tlsConfig: {ca: {secret: {name: ca, key: ca.crt}}}}
            prometheusRule: {enabled: true}
            dashboard: {enabled: true}
            serviceAccountName: tarry
            priorityClassName: high
            podAnnotations: {b: "true"}
            podLabels: {c: "2"}
            nodeSelector: {disk: ssd}
            tolerations: [{key: reserved, operator: Exists}]
            topologySpreadConstraints: [{maxSkew: 1, topologyKey: zone, whenUnsatisfiable: ScheduleAnyway}]
            affinity: {podAffinity: {}}
            extraEnv: [{name: TZ, value: UTC}]
            """;

    @ParameterizedTest
    @ValueSource(strings = {"{}", LEAST, EVERYTHING})
    void helmFindsNoFaultInStrictMode(String values) throws IOException {
        // The binding's lint takes no values, so they go into a copy of the chart.
        Path copy = Scratch.folder("chart").resolve("tarry");
        try (Stream<Path> paths = Files.walk(Chart.FOLDER)) {
            for (Path path : paths.toList()) {
                Files.copy(path, copy.resolve(Chart.FOLDER.relativize(path)));
            }
        }
        Path file = copy.resolve("values.yaml");
        JsonNode merged = new ObjectMapper()
                .updateValue(YamlFiles.read(file), YamlFiles.all(values).get(0));
        Files.writeString(file, merged.toString());

        LintResult result = new Helm(copy).lint().strict().call();

        assertThat(result.isFailed()).as("%s", result.getMessages()).isFalse();
    }

    @Test
    void aWebhooksSecretIsMountedWhereItsSettingSays() throws IOException {
        Chart chart = Chart.render("tarry", LEAST, EVERYTHING);

        assertThat(chart.named(ConfigMap.class, "tarry").getData().get("tarry.json"))
                .contains(
                        "\"webhooks.mail.secret.file\": \"/etc/tarry/secrets/mail-webhook/secret\"",
                        "\"webhooks.mail.max.in.flight\": 8")
                .doesNotContain("mail.secret\"");
        assertThat(chart.pod().getContainers().get(1).getVolumeMounts())
                .extracting(VolumeMount::getMountPath)
                .contains("/etc/tarry/secrets/mail-webhook");
    }

    @Test
    void aFollowerIsOnePodWithNoEngineAndNoBridge() throws IOException {
        Chart chart = Chart.render("tarry", LEAST, FOLLOWER);

        assertThat(chart.statefulSet().getSpec().getReplicas()).isEqualTo(1);
        assertThat(chart.pod().getContainers())
                .extracting(container -> container.getArgs().get(0))
                .containsExactly("follow");
        assertThat(chart.named(ConfigMap.class, "tarry").getData().get("tarry.json"))
                .contains("\"follow.kafka.bootstrap.servers\": \"first:9092\"");
    }

    @ParameterizedTest
    @ValueSource(strings = {"{}", FEWER, FOLLOWER, EVERYTHING})
    void mountsPortsAndSelectorsLeadSomewhere(String values) throws IOException {
        Chart chart = Chart.render("1.a-release-name-that-is-as-long-as-helm-allows-ones", LEAST, values);
        var set = chart.statefulSet().getSpec();
        List<String> volumes = new ArrayList<>(
                chart.pod().getVolumes().stream().map(Volume::getName).toList());
        set.getVolumeClaimTemplates()
                .forEach(claim -> volumes.add(claim.getMetadata().getName()));
        List<String> ports = new ArrayList<>();

        for (Container container : chart.pod().getContainers()) {
            assertThat(container.getVolumeMounts())
                    .extracting(VolumeMount::getName)
                    .isSubsetOf(volumes);
            assertThat(container.getSecurityContext().getReadOnlyRootFilesystem())
                    .isTrue();
            container.getPorts().forEach(port -> ports.add(port.getName()));
        }
        for (Service service : chart.all(Service.class)) {
            assertThat(service.getMetadata().getName()).matches("[a-z][-a-z0-9]{0,61}[a-z0-9]");
            assertThat(service.getSpec().getPorts())
                    .extracting(port -> port.getTargetPort().getStrVal())
                    .isSubsetOf(ports);
            assertThat(set.getTemplate().getMetadata().getLabels())
                    .containsAllEntriesOf(service.getSpec().getSelector());
        }
        Service pods = chart.named(Service.class, set.getServiceName());
        for (ServiceMonitor monitor : chart.all(ServiceMonitor.class)) {
            assertThat(pods.getMetadata().getLabels())
                    .containsAllEntriesOf(monitor.getSpec().getSelector().getMatchLabels());
        }
        assertThat(set.getPodManagementPolicy()).isEqualTo("Parallel");
        assertThat(chart.pod().getEnableServiceLinks()).isFalse();
    }

    @Test
    void theOptionalObjectsComeOnlyWhenAskedFor() throws IOException {
        List<String> always = List.of("ConfigMap", "Service", "StatefulSet");

        assertThat(Chart.render("tarry", LEAST).objects())
                .extracting(HasMetadata::getKind)
                .hasSameElementsAs(always);
        assertThat(Chart.render("tarry", EVERYTHING).objects())
                .extracting(HasMetadata::getKind)
                .contains("PodDisruptionBudget", "NetworkPolicy", "ServiceMonitor", "PrometheusRule");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "{apiVersion: apps/v1, kind: StatefulSet, spec: {template: {spec: {containers: [{arg: []}]}}}}",
                "{apiVersion: apps/v1, kind: StatefulSet, spec: {replicas: '2'}}",
                "{apiVersion: v1, kind: ConfigMap, data: {a: 1}}",
                "{apiVersion: policy/v1beta1, kind: PodDisruptionBudget}"
            })
    void theModelsRefuseWhatKubernetesWould(String manifest) {
        assertThatThrownBy(() -> Chart.read(manifest)).isInstanceOf(IllegalArgumentException.class);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            {replica: 3}                                      | replica
            {replicas: many}                                  | replicas
            {bridge: {allowedHosts: []}}                      | allowedHosts
            {kafka: {bootstrapServers: ''}}                   | set kafka.bootstrapServers
            {auth: {anonymous: false}}                        | set one of auth.tokensSecret
            {auth: {tokensSecret: tokens}}                    | set one of auth.tokensSecret
            {settings: {http: {bind: '0.0.0.0:80'}}}          | sets http.bind itself
            {settings: {kafka.group.instance.id: one}}        | would share one kafka.group.instance.id
            {settings: {bridge_allowed_hosts: 10.0.0.1}}      | from the value bridge.allowedHosts
            {settings: {kafka: {sasl.jaas.config: hunter2}}}  | move it from settings to secretSettings
            {settings: {kafka.ssl.key.password: hunter2}}     | move it from settings to secretSettings
            """)
    void wrongValuesAreRefusedByName(String values, String message) {
        assertThatThrownBy(() -> Chart.render("tarry", LEAST, values))
                .hasMessageContaining(message)
                .hasMessageNotContaining("hunter2");
    }

    @Test
    void settingsReachTarryAsTheyWereWritten() throws IOException {
        Settings settings = settings(Chart.render("tarry", LEAST, """
                settings:
                  limits: {record: {bytes: 20000000}}
                  topics.allowed: ["orders.*", payments]
                  http.hostnames: [tarry.example.com]
                """));

        assertThat(settings.get(SettingKeys.LIMITS_RECORD_BYTES)).isEqualTo(20_000_000);
        assertThat(settings.get(SettingKeys.TOPICS_ALLOWED)).containsExactly("orders.*", "payments");
        assertThat(settings.get(SettingKeys.HTTP_HOSTNAMES)).contains("tarry.example.com", "tarry.shop.svc");
    }

    /** On loopback a caller is let in anyway, so {@link ChartRunIT} cannot show this. */
    @Test
    void otherPodsAreLetInAndPublicAddressesAreNot() throws IOException {
        Settings settings = settings(Chart.render("tarry", LEAST));
        BridgeAllowedHosts allowed = BridgeAllowedHosts.of(settings.get(SettingKeys.BRIDGE_ALLOWED_HOSTS));

        assertThat(allowed.allows(InetAddress.getByName("10.244.1.7"))).isTrue();
        assertThat(allowed.allows(InetAddress.getByName("203.0.113.7"))).isFalse();
        assertThat(settings.get(SettingKeys.HTTP_ALLOW_ANONYMOUS)).isTrue();
        assertThat(settings(Chart.render("tarry", EVERYTHING)).get(SettingKeys.HTTP_ALLOW_ANONYMOUS))
                .isFalse();
    }

    @Test
    void aChangedSettingRestartsThePodsAndScalingDoesNot() throws IOException {
        Object before = Chart.render("tarry", LEAST).statefulSet().getSpec().getTemplate();

        assertThat(Chart.render("tarry", LEAST, "replicas: 5")
                        .statefulSet()
                        .getSpec()
                        .getTemplate())
                .isEqualTo(before);
        assertThat(Chart.render("tarry", LEAST, "settings: {tick.ms: 5}")
                        .statefulSet()
                        .getSpec()
                        .getTemplate())
                .isNotEqualTo(before);
    }

    @Test
    void aPolicyWithNoClientsDoesNotLetEverybodyIn() throws IOException {
        Chart chart = Chart.render("tarry", LEAST, "networkPolicy: {enabled: true, clients: []}");

        assertThat(chart.named(NetworkPolicy.class, "tarry").getSpec().getIngress())
                .singleElement()
                .satisfies(rule -> assertThat(rule.getFrom()).hasSize(1));
    }

    @Test
    void anIpv6AddressIsAdvertisedInBrackets() throws IOException {
        assertThat(Chart.render("tarry", EVERYTHING)
                        .pod()
                        .getContainers()
                        .get(0)
                        .getEnv())
                .extracting(EnvVar::getValue)
                .contains("[$(POD_IP)]:7080");
    }

    @Test
    void theChartComposeAndTheManualNameTheProjectsVersion() throws IOException {
        String version = Files.readString(Path.of("pom.xml")).split("</?version>")[1];

        assertThat(YamlFiles.read(Chart.FOLDER.resolve("Chart.yaml"))
                        .get("appVersion")
                        .asText())
                .isEqualTo(version);
        assertThat(YamlFiles.read(Path.of("docker-compose.yml"))
                        .at("/x-tarry/image")
                        .asText())
                .isEqualTo("tarry:" + version);
        assertThat(Path.of("docs/deploying.md")).content().contains("tarry-" + version + ".tar.gz");
    }

    @Test
    void theManualsValuesRenderAndItSaysWhatToDoForEachAlert() throws IOException {
        List<String> examples = Pattern.compile("(?s)```yaml\n(.*?)```")
                .matcher(Files.readString(Path.of("docs/deploying.md")))
                .results()
                .map(block -> block.group(1))
                .toList();
        List<String> alerts =
                YamlFiles.read(Chart.FOLDER.resolve("monitoring/alerts.yml")).findValuesAsText("alert");

        assertThat(settings(Chart.render("tarry", examples.toArray(String[]::new)))
                        .namesBrokers())
                .isTrue();
        assertThat(Files.readAllLines(Path.of("docs/monitoring.md")))
                .filteredOn(line -> line.startsWith("### "))
                .containsExactlyElementsOf(
                        alerts.stream().map(alert -> "### " + alert).toList());
    }

    private static Settings settings(Chart chart) throws IOException {
        Path folder = Scratch.folder("settings");
        String text = chart.named(ConfigMap.class, "tarry").getData().get("tarry.json");
        return new SettingsSources(folder, Map.of(), warning -> {})
                .load(Files.writeString(folder.resolve("tarry.json"), text), List.of());
    }
}
