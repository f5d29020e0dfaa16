package dev.tarry.spring;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeClusterOptions;
import org.springframework.kafka.KafkaException;

/**
 * Makes sure that a listener reads from the cluster to which its retries are written, since it would otherwise never
 * get them. It asks Kafka only if the two have different bootstrap servers. Safe for any thread.
 */
final class SameClusterCheck {
    private static final int TIMEOUT_MS = 5_000;

    private final RetryAttributes settings;
    private final Map<String, Object> consumer;
    private final Map<String, Object> producer;
    private volatile boolean passed;

    SameClusterCheck(RetryAttributes settings, Map<String, Object> consumer, Map<String, Object> producer) {
        this.settings = settings;
        this.consumer = consumer;
        this.producer = producer;
        passed = Objects.equals(servers(consumer), servers(producer));
    }

    /**
     * @throws IllegalStateException if they are two clusters
     * @throws KafkaException if one does not answer
     */
    void requireOneCluster() {
        if (passed) {
            return;
        }
        String read = clusterId(consumer);
        String written = clusterId(producer);
        if (!Objects.equals(read, written)) {
            throw RetryAttributes.misuse(
                    settings.method(),
                    "it reads from the cluster " + read + " at " + servers(consumer)
                            + ", but the KafkaTemplate would write its retries to the cluster " + written + " at "
                            + servers(producer) + ". Set tarry.kafka-template to a template for the listener's"
                            + " cluster and run Tarry there, or remove @TarryRetry");
        }
        passed = true;
    }

    private static String clusterId(Map<String, Object> config) {
        try (Admin admin = Admin.create(new HashMap<>(config))) {
            return admin.describeCluster(new DescribeClusterOptions().timeoutMs(TIMEOUT_MS))
                    .clusterId()
                    .toCompletionStage()
                    .toCompletableFuture()
                    .join();
        } catch (CompletionException | org.apache.kafka.common.KafkaException e) {
            throw new KafkaException(
                    "Cannot tell whether the listener and the KafkaTemplate use one cluster, because " + servers(config)
                            + " does not answer",
                    e);
        }
    }

    private static String servers(Map<String, Object> config) {
        // It is a list or a text with commas.
        return String.valueOf(config.get(CommonClientConfigs.BOOTSTRAP_SERVERS_CONFIG))
                .replaceAll("^\\[(.*)]$", "$1")
                .replace(" ", "");
    }
}
