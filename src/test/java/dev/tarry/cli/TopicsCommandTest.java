package dev.tarry.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TopicsCommandTest {
    @Test
    void strimzisResourcesHaveValidNamesAndTheTopicsOwn() throws IOException {
        Run run = Run.run(
                "topics",
                "--format",
                "Strimzi",
                "--cluster",
                "main",
                "--route",
                "Shop_Jobs",
                "--route",
                "shop-jobs",
                "--route",
                "ü".repeat(50),
                "--set",
                "topics.allowed=*",
                "--set",
                "kafka.sasl.jaas.config=secret");

        List<JsonNode> resources = new YAMLMapper()
                .readerFor(JsonNode.class)
                .<JsonNode>readValues(run.out())
                .readAll();

        assertThat(run.out()).doesNotContain("secret");
        assertThat(resources)
                .hasSize(10 + 6 + 1)
                .allMatch(resource -> resource.at("/metadata/labels/strimzi.io~1cluster")
                        .asText()
                        .equals("main"))
                .map(resource -> resource.at("/metadata/name").asText())
                .doesNotHaveDuplicates()
                .allMatch(name -> name.matches("[a-z0-9][a-z0-9.-]{0,61}[a-z0-9]"));
        assertThat(resources)
                .map(resource -> resource.at("/spec/topicName").asText())
                .contains("tarry.route.Shop_Jobs");
        assertThat(resources.get(16).at("/spec/authorization/acls/3"))
                .hasToString(
                        "{\"resource\":{\"type\":\"topic\",\"name\":\"*\",\"patternType\":\"literal\"},\"operations\":[\"Write\",\"DescribeConfigs\"]}");
    }

    @Test
    void aPatternThatNoAclExpressesGetsAWarningAndNoWiderAcl() {
        Run run = Run.run("topics", "--route", "r", "--set", "topics.allowed=shop.*.due");

        assertThat(run.out()).doesNotContain("shop");
        assertThat(run.err()).contains("No ACL matches the same topics as shop.*.due");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "--format=yaml",
                "--route=shop.*",
                "--route=a,b",
                "--route=topic:orders",
                "--route=",
                "--user=a\nb"
            })
    void wrongUsagePrintsNoScript(String option) {
        Run run = Run.run("topics", option);

        assertThat(run.status()).isEqualTo(2);
        assertThat(run.out()).isEmpty();
    }
}
