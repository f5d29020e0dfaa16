package dev.tarry.spring;

import dev.tarry.loop.Supervisor;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.SmartLifecycle;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.kafka.annotation.KafkaListenerAnnotationBeanPostProcessor.AnnotationEnhancer;
import org.springframework.kafka.config.ContainerPostProcessor;
import org.springframework.kafka.listener.AbstractMessageListenerContainer;

/**
 * Sets up a {@link RetryingListener} for each {@code @KafkaListener} that has {@link TarryRetry}, and runs them.
 *
 * <p>Spring Kafka shows this class each annotation before it uses it. The class adds a container post-processor to it,
 * and so is handed the listener's container once that is built.
 */
final class RetryAnnotationProcessor implements AnnotationEnhancer, SmartLifecycle, DisposableBean {
    private static final String POST_PROCESSOR = "containerPostProcessor";

    private final ConfigurableApplicationContext context;
    private final TarryProperties properties;
    private final Map<List<Object>, String> postProcessors = new HashMap<>();
    private final Set<Method> withoutContainer = ConcurrentHashMap.newKeySet();
    private final List<RetryingListener> listeners = new CopyOnWriteArrayList<>();
    private final Supervisor supervisor = new Supervisor();

    private @Nullable RetrySender sender;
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
            throw RetryAttributes.misuse(
                    method, "its container factory does not make a consumer group's container, as for a share group");
        }
        running = true;
        listeners.forEach(listener -> listener.start(supervisor));
    }

    @Override
    public synchronized void stop() {
        running = false;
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
            throw RetryAttributes.misuse(method, "containerPostProcessor is an expression; give the bean's name");
        }
        withoutContainer.add(method);
        ContainerPostProcessor<Object, Object, AbstractMessageListenerContainer<Object, Object>> postProcessor =
                container -> {
                    if (!own.isEmpty()) {
                        context.getBean(resolve(own), ContainerPostProcessor.class)
                                .postProcess(container);
                    }
                    add(
                            RetryAttributes.of(
                                    method, retry, containerId, container.getGroupId(), properties, this::resolve),
                            container);
                };
        String name = "tarryRetryPostProcessor" + postProcessors.size();
        context.getBeanFactory().registerSingleton(name, postProcessor);
        return name;
    }

    private synchronized void add(
            RetryAttributes settings, AbstractMessageListenerContainer<Object, Object> container) {
        Method method = settings.method();
        withoutContainer.remove(method);
        ListenerMethodChecker.refuseBatchListener(method, container.getContainerProperties());
        if (listeners.stream().anyMatch(other -> other.settings.retryGroup().equals(settings.retryGroup()))) {
            throw RetryAttributes.misuse(
                    method,
                    "two listeners in the group " + settings.group() + " have the id " + settings.listenerId()
                            + "; give each @TarryRetry or @KafkaListener an id of its own");
        }
        if (sender == null) {
            sender = new RetrySender(properties.kafkaTemplate(), properties.records());
        }
        RetryingListener listener = new RetryingListener(settings, container, sender, context);
        listeners.add(listener);
        if (running) {
            listener.start(supervisor);
        }
    }

    private String resolve(String text) {
        return context.getEnvironment().resolveRequiredPlaceholders(text);
    }
}
