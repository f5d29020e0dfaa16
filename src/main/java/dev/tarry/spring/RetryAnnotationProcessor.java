package dev.tarry.spring;

import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.SmartLifecycle;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.kafka.annotation.KafkaListenerAnnotationBeanPostProcessor.AnnotationEnhancer;
import org.springframework.kafka.config.ContainerPostProcessor;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;
import org.springframework.kafka.listener.BatchMessageListener;
import org.springframework.scheduling.concurrent.CustomizableThreadFactory;

/**
 * Sets up a {@link RetryingListener} for each {@code @KafkaListener} that has {@link TarryRetry}, and runs them.
 *
 * <p>Spring Kafka shows this class each annotation before it uses it. The class adds a container post-processor to it,
 * and so is handed the listener's container once that is built.
 */
final class RetryAnnotationProcessor implements AnnotationEnhancer, SmartLifecycle, DisposableBean {
    private static final Logger LOG = LoggerFactory.getLogger(RetryAnnotationProcessor.class);
    private static final String POST_PROCESSOR = "containerPostProcessor";
    private static final long FOLLOW_EVERY_MS = 200;

    private final ConfigurableApplicationContext context;
    private final TarryProperties properties;
    private final Map<List<Object>, String> postProcessors = new HashMap<>();
    private final Set<Method> withoutContainer = ConcurrentHashMap.newKeySet();
    private final List<RetryingListener> listeners = new CopyOnWriteArrayList<>();

    private @Nullable RetrySender sender;
    private @Nullable ScheduledExecutorService follower;
    private boolean running;

    RetryAnnotationProcessor(ConfigurableApplicationContext context) {
        this.context = context;
        properties = new TarryProperties(context);
    }

    @Override
    public synchronized Map<String, Object> apply(Map<String, Object> attributes, AnnotatedElement element) {
        TarryRetry retry = AnnotatedElementUtils.findMergedAnnotation(element, TarryRetry.class);
        if (retry != null && element instanceof Method method) {
            String containerId = String.valueOf(attributes.get("id"));
            String own = String.valueOf(attributes.get(POST_PROCESSOR));
            attributes.put(
                    POST_PROCESSOR,
                    postProcessors.computeIfAbsent(
                            List.of(method, containerId, own), key -> register(method, retry, containerId, own)));
        }
        return attributes;
    }

    @Override
    public synchronized void start() {
        for (Method method : withoutContainer) {
            throw RetrySettings.misuse(
                    method, "its container factory does not make a consumer group's container, as for a share group");
        }
        running = true;
        startFollower();
    }

    @Override
    public synchronized void stop() {
        running = false;
        if (follower != null) {
            follower.shutdownNow();
            follower = null;
        }
        listeners.forEach(RetryingListener::stop);
    }

    @Override
    public synchronized boolean isRunning() {
        return running;
    }

    /** Retries stop together with the listeners, before the application's producers and data sources. */
    @Override
    public int getPhase() {
        return AbstractMessageListenerContainer.DEFAULT_PHASE;
    }

    @Override
    public synchronized void destroy() {
        listeners.forEach(RetryingListener::close);
        if (sender != null) {
            sender.close();
        }
    }

    /** Returns the name of a new post-processor bean. It first runs the one that the annotation names, if any. */
    @SuppressWarnings("unchecked") // The beans' type arguments are not known at run time.
    private String register(Method method, TarryRetry retry, String containerId, String own) {
        if (own.contains("#{")) {
            throw RetrySettings.misuse(method, "containerPostProcessor is an expression; give the bean's name");
        }
        withoutContainer.add(method);
        ContainerPostProcessor<Object, Object, AbstractMessageListenerContainer<Object, Object>> postProcessor =
                container -> {
                    if (!own.isEmpty()) {
                        context.getBean(resolve(own), ContainerPostProcessor.class)
                                .postProcess(container);
                    }
                    add(
                            RetrySettings.of(
                                    method,
                                    retry,
                                    containerId,
                                    container.getGroupId(),
                                    properties.name(),
                                    this::resolve),
                            container);
                };
        String name = "tarryRetryPostProcessor" + postProcessors.size();
        context.getBeanFactory().registerSingleton(name, postProcessor);
        return name;
    }

    private synchronized void add(RetrySettings settings, AbstractMessageListenerContainer<Object, Object> container) {
        Method method = settings.method();
        withoutContainer.remove(method);
        if (container.getContainerProperties().getMessageListener() instanceof BatchMessageListener) {
            throw RetrySettings.misuse(method, "it is a batch listener; have it take one record at a time");
        }
        if (listeners.stream().anyMatch(other -> other.settings.retryGroup().equals(settings.retryGroup()))) {
            throw RetrySettings.misuse(
                    method,
                    "two listeners in the group " + settings.group() + " have the id " + settings.listenerId()
                            + "; give each @TarryRetry or @KafkaListener an id of its own");
        }
        if (sender == null) {
            sender = new RetrySender(properties.kafkaTemplate(), properties.name());
        }
        listeners.add(new RetryingListener(settings, container, sender, context));
        startFollower();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The task catches its own failures.
    private void startFollower() {
        if (running && follower == null && !listeners.isEmpty()) {
            CustomizableThreadFactory threads = new CustomizableThreadFactory("tarry-retry-");
            threads.setDaemon(true);
            follower = Executors.newSingleThreadScheduledExecutor(threads);
            follower.scheduleWithFixedDelay(
                    () -> listeners.forEach(this::follow), 0, FOLLOW_EVERY_MS, TimeUnit.MILLISECONDS);
        }
    }

    private void follow(RetryingListener listener) {
        try {
            listener.createTopicIfMissing();
            synchronized (this) {
                if (running) {
                    listener.followMainContainer();
                }
            }
        } catch (RuntimeException e) {
            if (isRunning()) {
                LOG.warn("Cannot start the retries of " + listener.settings.listenerId() + " yet: " + e);
                LockSupport.parkNanos(TimeUnit.SECONDS.toNanos(5));
            }
        }
    }

    private String resolve(String text) {
        return context.getEnvironment().resolveRequiredPlaceholders(text);
    }
}
