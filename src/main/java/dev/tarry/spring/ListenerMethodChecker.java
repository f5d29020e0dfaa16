package dev.tarry.spring;

import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.lang.reflect.Parameter;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.core.KotlinDetector;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.kafka.annotation.KafkaHandler;
import org.springframework.kafka.annotation.KafkaListener;
import org.springframework.kafka.annotation.KafkaListeners;
import org.springframework.kafka.annotation.RetryableTopic;
import org.springframework.kafka.listener.BatchMessageListener;
import org.springframework.kafka.listener.ContainerProperties;
import org.springframework.kafka.support.TopicPartitionOffset;
import org.springframework.messaging.handler.annotation.Header;
import org.springframework.scheduling.annotation.Async;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Finds mistakes in listener methods at start-up, which would otherwise show only when a record fails or arrives. */
final class ListenerMethodChecker implements BeanPostProcessor {
    private static final Logger LOG = LoggerFactory.getLogger(ListenerMethodChecker.class);
    private static final Set<String> TEXT_NUMBERS =
            Set.of(DueAtConverter.DUE_AT, "tarry-occurrence", "tarry-attempt", "tarry.retry.attempt");

    private final Set<Class<?>> checked = ConcurrentHashMap.newKeySet();

    @Override
    public Object postProcessBeforeInitialization(Object bean, String name) {
        Class<?> type = AopUtils.getTargetClass(bean);
        if (!type.getName().startsWith("org.springframework.") && checked.add(type)) {
            ReflectionUtils.doWithMethods(type, ListenerMethodChecker::check, ReflectionUtils.USER_DECLARED_METHODS);
        }
        return bean;
    }

    private static void check(Method method) {
        boolean isListener = has(method, KafkaListener.class) || has(method, KafkaListeners.class);
        if (isListener || has(method, KafkaHandler.class)) {
            Arrays.stream(method.getParameters()).forEach(parameter -> warnOfBinaryNumber(method, parameter));
        }
        if (!has(method, TarryRetry.class)) {
            return;
        } else if (!isListener) {
            throw RetryAttributes.misuse(method, "it needs @KafkaListener on the same method");
        } else if (has(method, RetryableTopic.class)) {
            throw RetryAttributes.misuse(method, "the method also has @RetryableTopic; remove one of them");
        } else if (isAsynchronous(method)) {
            throw RetryAttributes.misuse(
                    method,
                    "the method is asynchronous, so its failures would not be seen; have it wait for its result");
        }
    }

    static void refuseBatchListener(Method method, ContainerProperties properties) {
        if (properties.getMessageListener() instanceof BatchMessageListener) {
            throw RetryAttributes.misuse(method, "it is a batch listener; have it take one record at a time");
        }
    }

    static void refuseOwnRetryTopic(RetryAttributes settings, ContainerProperties properties) {
        String topic = settings.records().topic();
        Pattern pattern = properties.getTopicPattern();
        String[] topics = properties.getTopics();
        TopicPartitionOffset[] partitions = properties.getTopicPartitions();
        String problem = "the topic of its group's retries, " + topic + ", so it would get each retry twice. ";
        if (pattern != null && pattern.matcher(topic).matches()) {
            throw RetryAttributes.misuse(
                    settings.method(),
                    "its topicPattern matches " + problem + "Start the pattern with (?!.*[.]route[.]retry-)");
        } else if ((topics != null && Arrays.asList(topics).contains(topic))
                || (partitions != null
                        && Arrays.stream(partitions).anyMatch(each -> each != null && topic.equals(each.getTopic())))) {
            throw RetryAttributes.misuse(settings.method(), "it listens to " + problem + "Remove that topic");
        }
    }

    private static boolean isAsynchronous(Method method) {
        Class<?> result = method.getReturnType();
        return Future.class.isAssignableFrom(result)
                || CompletionStage.class.isAssignableFrom(result)
                || result.getName().startsWith("reactor.")
                || KotlinDetector.isSuspendingFunction(method)
                || has(method, Async.class);
    }

    /** Spring reads the first bytes of such a header as a binary number, and no converter can take precedence. */
    private static void warnOfBinaryNumber(Method method, Parameter parameter) {
        Header header = AnnotatedElementUtils.findMergedAnnotation(parameter, Header.class);
        if (header != null
                && TEXT_NUMBERS.contains(header.name())
                && Number.class.isAssignableFrom(ClassUtils.resolvePrimitiveIfNecessary(parameter.getType()))) {
            LOG.warn(RetryAttributes.describe(method) + " takes the header " + header.name()
                    + " as a number, and will get a wrong one," + " because the header is text. Declare it as "
                    + (header.name().equals(DueAtConverter.DUE_AT) ? "Instant" : "String"));
        }
    }

    private static boolean has(Method method, Class<? extends Annotation> annotation) {
        return AnnotatedElementUtils.hasAnnotation(method, annotation);
    }
}
