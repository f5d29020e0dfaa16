package dev.tarry.http.routes;

import dev.tarry.config.SettingKeys;
import dev.tarry.config.Settings;
import dev.tarry.error.Refusal;
import dev.tarry.topics.setup.NewTopicSettings;
import dev.tarry.topics.setup.OnDemandAdmin;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Counts and raises the partitions of routes' topics. A list waits for Kafka only briefly, and then gets old counts. */
public final class RoutePartitions {
    private static final long VALID_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final long WAIT_MS = 1_000;

    private final Settings settings;
    private final OnDemandAdmin cluster;

    /** 0 for a topic that does not exist, or that Tarry may not describe. */
    private volatile Map<String, Integer> partitions = Map.of();

    private CompletableFuture<?> refreshing = CompletableFuture.completedFuture(null);
    private long askedAtNanos;

    public RoutePartitions(Settings settings, OnDemandAdmin cluster) {
        this.settings = settings;
        this.cluster = cluster;
    }

    /** Creates the route's topic if it is missing, and adds partitions if it has fewer than asked for. */
    void ensure(String name, @Nullable Integer partitions) {
        int has = cluster.ensure(NewTopicSettings.route(
                        settings, name, partitions != null ? partitions : settings.get(SettingKeys.ROUTE_PARTITIONS)))
                .partitions();
        if (partitions == null || partitions == has) {
            return;
        } else if (partitions < has) {
            throw Refusal.malformed("the topic " + name + " has " + has
                    + " partitions, and Kafka cannot remove any; give " + has + " or more");
        }
        cluster.addPartitions(name, partitions);
    }

    /** Asks Kafka now. */
    int current(String topic) {
        return cluster.describe(List.of(topic)).values().stream()
                .mapToInt(found -> found.partitions().size())
                .sum();
    }

    /** A topic is left out if Kafka has not answered about it. */
    Map<String, Integer> partitionsOf(Set<String> topics) {
        try {
            refreshIfNeeded(topics).get(WAIT_MS, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException e) {
            return partitions;
        }
        return partitions;
    }

    /** For when a topic has been created or has grown. */
    synchronized void expire() {
        askedAtNanos = System.nanoTime() - VALID_NANOS;
    }

    private synchronized CompletableFuture<?> refreshIfNeeded(Set<String> topics) {
        if (refreshing.isDone()
                && (System.nanoTime() - askedAtNanos >= VALID_NANOS
                        || !partitions.keySet().containsAll(topics))) {
            askedAtNanos = System.nanoTime();
            refreshing = CompletableFuture.runAsync(() -> refresh(topics), task -> {
                Thread thread = new Thread(task, "tarry-http-describe");
                thread.setDaemon(true);
                thread.start();
            });
        }
        return refreshing;
    }

    private void refresh(Set<String> topics) {
        Map<String, Integer> counts = new HashMap<>();
        topics.forEach(topic -> counts.put(topic, 0));
        cluster.describe(topics)
                .forEach((topic, found) -> counts.put(topic, found.partitions().size()));
        partitions = counts;
    }
}
