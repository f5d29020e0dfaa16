package dev.tarry.deploy;

import dev.tarry.fixtures.ChildProcess;
import dev.tarry.fixtures.Scratch;
import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.HTTPGetAction;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.VolumeMount;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** One pod of a rendered chart as processes: its volumes filled and its variables resolved as a kubelet would. */
final class Pod implements AutoCloseable {
    final List<ChildProcess> processes = new ArrayList<>();

    private final Chart chart;
    private final Map<String, Map<String, String>> secrets;
    private final Map<String, String> fields;
    private final FakeContainerRuntime network = new FakeContainerRuntime();
    private final Map<String, Path> volumes = new HashMap<>();

    Pod(Chart chart, int ordinal, Map<String, Map<String, String>> secrets) {
        this.chart = chart;
        this.secrets = secrets;
        String name = chart.statefulSet().getMetadata().getName() + "-" + ordinal;
        fields = Map.of("metadata.name", name, "status.podIP", FakeContainerRuntime.LOOPBACK);
        containers()
                .flatMap(container -> container.getPorts().stream())
                .forEach(port -> network.listen(port.getContainerPort()));
        chart.pod().getVolumes().forEach(volume -> volumes.put(volume.getName(), Scratch.folder("volume")));
        chart.statefulSet()
                .getSpec()
                .getVolumeClaimTemplates()
                .forEach(claim -> volumes.put(claim.getMetadata().getName(), Scratch.folder("claim")));
    }

    void start() throws IOException {
        for (Container container : chart.pod().getContainers()) {
            Map<String, Path> mounts = new HashMap<>();
            for (VolumeMount mount : container.getVolumeMounts()) {
                mounts.put(mount.getMountPath(), volume(mount.getName()));
            }
            FakeContainerRuntime runtime = network.withMounts(mounts);
            for (Volume volume : chart.pod().getVolumes()) {
                for (var file : files(volume).entrySet()) {
                    Path path = volume(volume.getName()).resolve(file.getKey());
                    if (!Files.exists(path)) {
                        Files.writeString(
                                path, volume.getSecret() != null ? file.getValue() : runtime.apply(file.getValue()));
                    }
                }
            }
            processes.add(runtime.startTarry(container.getArgs(), environment(container)));
        }
    }

    Path volume(String name) {
        return Objects.requireNonNull(volumes.get(name), name);
    }

    /** Where the container port of this name listens here. */
    int port(String name) {
        return containers()
                .flatMap(container -> container.getPorts().stream())
                .filter(port -> port.getName().equals(name))
                .map(port -> network.port(port.getContainerPort()))
                .findFirst()
                .orElseThrow();
    }

    List<String> probeUrls() {
        return containers()
                .flatMap(each -> Stream.of(each.getStartupProbe(), each.getLivenessProbe(), each.getReadinessProbe()))
                .map(probe -> url(probe.getHttpGet()))
                .toList();
    }

    @Override
    public void close() {
        processes.forEach(ChildProcess::close);
    }

    private String url(HTTPGetAction get) {
        return get.getScheme().toLowerCase(Locale.ROOT) + "://localhost:"
                + port(get.getPort().getStrVal()) + get.getPath();
    }

    private Stream<Container> containers() {
        return chart.pod().getContainers().stream();
    }

    private Map<String, String> files(Volume volume) {
        if (volume.getConfigMap() != null) {
            return chart.named(ConfigMap.class, volume.getConfigMap().getName()).getData();
        }
        return volume.getSecret() == null
                ? Map.of()
                : secrets.get(volume.getSecret().getSecretName());
    }

    /** A $(NAME) is replaced only by a variable that comes before it. */
    private Map<String, String> environment(Container container) {
        Map<String, String> environment = new HashMap<>();
        for (EnvVar variable : container.getEnv()) {
            var source = variable.getValueFrom();
            String value;
            if (source == null) {
                value = Pattern.compile("\\$\\((\\w+)\\)")
                        .matcher(variable.getValue())
                        .replaceAll(reference -> Objects.requireNonNull(environment.get(reference.group(1))));
            } else if (source.getFieldRef() != null) {
                value = fields.get(source.getFieldRef().getFieldPath());
            } else {
                value = secrets.get(source.getSecretKeyRef().getName())
                        .get(source.getSecretKeyRef().getKey());
            }
            environment.put(variable.getName(), Objects.requireNonNull(value));
        }
        return environment;
    }
}
