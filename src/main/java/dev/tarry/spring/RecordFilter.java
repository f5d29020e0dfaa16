package dev.tarry.spring;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import java.util.stream.StreamSupport;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.springframework.kafka.support.KafkaHeaders;

/** Says which of a container's records are its listener's. The others are neither processed nor retried. */
interface RecordFilter {
    boolean accepts(ConsumerRecord<?, ?> record);

    /** A group's listeners share one topic of retries. */
    static RecordFilter ownRetries(RetryAttributes settings) {
        return record -> settings.records().isForThisListener(record.headers());
    }

    /**
     * A pattern such as {@code orders.*} also matches {@code orders-dlt}. A dead letter would then get all its attempts
     * again, and go on to {@code orders-dlt-dlt}.
     */
    static RecordFilter withoutOwnDeadLetters(RetryAttributes settings, @Nullable Pattern pattern) {
        if (pattern == null) {
            return record -> true;
        }
        byte[] group = settings.group().getBytes(StandardCharsets.UTF_8);
        Set<String> reported = ConcurrentHashMap.newKeySet();
        return record -> {
            String topic = record.topic();
            boolean isOwnDeadLetter = topic.endsWith(RetrySender.DLT_SUFFIX)
                    && pattern.matcher(topic.substring(0, topic.length() - RetrySender.DLT_SUFFIX.length()))
                            .matches()
                    && StreamSupport.stream(
                                    record.headers()
                                            .headers(KafkaHeaders.DLT_ORIGINAL_CONSUMER_GROUP)
                                            .spliterator(),
                                    false)
                            .anyMatch(header -> Arrays.equals(header.value(), group));
            if (isOwnDeadLetter && reported.add(topic)) {
                LoggerFactory.getLogger(RecordFilter.class)
                        .warn(
                                "The topicPattern of {} matches {}, so it skips its group's own dead letters there. To"
                                        + " leave that topic out, end the pattern with (?<!-dlt)",
                                settings.listenerId(),
                                topic);
            }
            return !isOwnDeadLetter;
        };
    }
}
