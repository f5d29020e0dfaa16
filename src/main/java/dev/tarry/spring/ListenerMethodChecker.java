package dev.tarry.spring;

import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.lang.reflect.Parameter;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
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
