package dev.tarry.deploy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.cfg.CoercionAction;
import com.fasterxml.jackson.databind.cfg.CoercionInputShape;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.type.LogicalType;
import com.marcnuri.helm.Helm;
import dev.tarry.fixtures.Scratch;
import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.kubernetes.api.model.policy.v1.PodDisruptionBudget;
import io.fabric8.openshift.api.model.monitoring.v1.PrometheusRule;
import io.fabric8.openshift.api.model.monitoring.v1.ServiceMonitor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** charts/tarry as Helm renders it, read into Kubernetes' models with no unknown field and no value of a wrong type. */
record Chart(List<HasMetadata> objects) {
    static final Path FOLDER = Path.of("charts/tarry");
    static final String NAMESPACE = "shop";

    private static final List<Class<? extends HasMetadata>> KINDS = List.of(
            ConfigMap.class,
            Service.class,
            StatefulSet.class,
            PodDisruptionBudget.class,
            NetworkPolicy.class,
            ServiceMonitor.class,
            PrometheusRule.class);

    private static final ObjectMapper STRICT = JsonMapper.builder()
            // The models would otherwise keep an unknown field among their "additional properties".
            .annotationIntrospector(new JacksonAnnotationIntrospector() {
                @Override
                public Boolean hasAnySetter(Annotated member) {
                    return false;
                }
            })
            .withCoercionConfigDefaults(any -> any.setCoercion(CoercionInputShape.String, CoercionAction.Fail))
            .withCoercionConfig(
                    LogicalType.Textual,
                    text -> Stream.of(CoercionInputShape.Integer, CoercionInputShape.Float, CoercionInputShape.Boolean)
                            .forEach(shape -> text.setCoercion(shape, CoercionAction.Fail)))
            .build();

    /** @param values YAML documents, the later over the earlier */
    static Chart render(String release, String... values) throws IOException {
        var template = new Helm(FOLDER).template().withName(release).withNamespace(NAMESPACE);
        for (String document : values) {
            template.withValuesFile(Files.writeString(Scratch.folder("values").resolve("values.yaml"), document));
        }
        return read(template.call());
    }

    static Chart read(String manifests) {
        return new Chart(YamlFiles.all(manifests).stream().map(Chart::model).toList());
    }

    <T extends HasMetadata> List<T> all(Class<T> kind) {
        return objects.stream().filter(kind::isInstance).map(kind::cast).toList();
    }

    <T extends HasMetadata> T named(Class<T> kind, String name) {
        return all(kind).stream()
                .filter(object -> object.getMetadata().getName().equals(name))
                .findFirst()
                .orElseThrow(() -> new AssertionError("The chart has no " + kind.getSimpleName() + " " + name));
    }

    StatefulSet statefulSet() {
        return all(StatefulSet.class).get(0);
    }

    PodSpec pod() {
        return statefulSet().getSpec().getTemplate().getSpec();
    }

    private static HasMetadata model(JsonNode document) {
        String type = document.path("apiVersion").asText() + " "
                + document.path("kind").asText();
        Class<? extends HasMetadata> model = KINDS.stream()
                .filter(kind -> type.equals(HasMetadata.getApiVersion(kind) + " " + HasMetadata.getKind(kind)))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("There is no model of " + type));
        return STRICT.convertValue(document, model);
    }
}
