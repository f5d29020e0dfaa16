package retries;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TransactionListing;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.kafka.config.KafkaListenerEndpointRegistry;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.core.ProducerFactory;

/**
 * Runs {@link TwoListeners} against {@code tarry standalone}. Each test writes its records before the listeners start,
 * so that they are fetched together.
 */
class NoLostRetryTest {
    private static final Duration WAIT = Duration.ofSeconds(60);
    private static final Map<String, Object> CLIENT = Map.of(
            "bootstrap.servers", "localhost:9092", "isolation.level", "read_committed", "auto.offset.reset", "earliest");

    /** Starts the name of every topic, group and transactional id. */
    private final String run = "run-" + UUID.randomUUID();

    private final Admin admin = Admin.create(CLIENT);
    private final KafkaProducer<String, String> producer =
            new KafkaProducer<>(CLIENT, new StringSerializer(), new StringSerializer());
    private ConfigurableApplicationContext application;
    private TwoListeners listeners;

    @BeforeEach
    void createTopics() {
        get(admin.createTopics(Stream.of("a", "a-dlt", "b", "sent")
                        .map(topic -> new NewTopic(run + "-" + topic, 1, (short) 1)
                                .configs(topic.equals("sent") ? Map.of("max.message.bytes", "1000") : Map.of()))
                        .toList())
                .all());
    }

    @AfterEach
    void close() {
        application.close();
        producer.close();
        admin.close();
    }

    @Test
    void retriesOfTwoListenersThatArriveTogetherAllRun() {
        List<String> values = IntStream.range(0, 40).mapToObj(i -> "v" + i).toList();
        for (int i = 0; i < values.size(); i++) {
            write(i % 2 == 0 ? "a" : "b", values.get(i));
        }
        CompletableFuture<Void> allArrived = new CompletableFuture<Void>().orTimeout(2, TimeUnit.MINUTES);
        start(true, (value, attempt) -> {
            if (attempt == 1) {
                throw new IllegalStateException("not yet");
            }
            allArrived.join();
        });

        read("tarry.route.retry-" + run, values.size());
        allArrived.complete(null);

        awaitCalls(values.stream().flatMap(value -> Stream.of(value + " 1", value + " 2")).toArray(String[]::new));
    }

    @ParameterizedTest(name = "transactional: {0}")
    @ValueSource(booleans = {false, true})
    void anInterceptorThatThrowsOrFiltersAffectsOnlyThatRecord(boolean transactional) {
        write("a", "first", "filtered", "second", "throws before", "third", "throws after", "last");
        start(transactional, (value, attempt) -> {});

        assertThat(read(run + "-a-dlt", 1)).containsExactly("throws before");
        awaitCalls("first 1", "second 1", "third 1", "throws after 1", "last 1");
        assertThat(listeners.intercepted).filteredOn("throws before"::equals).hasSize(2);
    }

    @Test
    void aSendThatTheBrokerRefusesIsRetriedAndThenDeadLettered() {
        write("a", "refused", "fine");
        start(true, (value, attempt) -> send(value.equals("refused") ? "x".repeat(2_000) : value));

        assertThat(read(run + "-a-dlt", 1)).containsExactly("refused");
        awaitCalls("refused 1", "fine 1", "refused 2");
        assertThat(read(run + "-sent", 1)).containsExactly("fine");
    }

    /** The broker fences a producer whose transaction has timed out. */
    @Test
    void aRecordWhoseProducerIsFencedIsRetriedAndTheNextOnesRun() {
        write("a", "fenced", "second", "third");
        start(true, (value, attempt) -> {
            send(value).join();
            if (value.equals("fenced") && attempt == 1) {
                get(admin.fenceProducers(get(admin.listTransactions().all()).stream()
                                .filter(open -> open.state().toString().equals("Ongoing"))
                                .map(TransactionListing::transactionalId)
                                .filter(id -> id.startsWith(run))
                                .toList())
                        .all());
            }
        });

        awaitCalls("fenced 1", "second 1", "third 1", "fenced 2");
        assertThat(read(run + "-sent", 3)).containsExactlyInAnyOrder("fenced", "second", "third");
    }

    @Test
    void aRecordWhoseTransactionCannotBeginIsReadAgainWithNoAttemptCounted() {
        write("a", "first", "second");
        create(true, (value, attempt) -> {});
        AtomicInteger failures = new AtomicInteger(2);
        ((ProducerFactory<?, ?>) application.getBean(ProducerFactory.class)).addPostProcessor(made -> {
            if (failures.getAndDecrement() > 0) {
                throw new IllegalStateException("no producer");
            }
            return made;
        });
        listen();

        awaitCalls("first 1", "second 1");
        assertThat(failures).hasValueLessThan(0);
    }

    /** After a seek, the next fetch would wait for the one that is waiting at the end of the partition. */
    @Test
    void failuresInARowDoNotEachWaitForAFetch() {
        write("a", IntStream.range(0, 60).mapToObj(i -> "v" + i).toArray(String[]::new));
        write("a", "last");
        start(
                true,
                (value, attempt) -> {
                    if (attempt == 1 && !value.equals("last")) {
                        send(value);
                        throw new IllegalStateException("not yet");
                    }
                },
                "--spring.kafka.consumer.fetch-max-wait=2s");

        await().atMost(WAIT).until(() -> listeners.calls.contains("last 1"));
        await().atMost(WAIT).untilAsserted(() -> assertThat(listeners.calls).hasSize(121).doesNotHaveDuplicates());
    }

    private void start(boolean transactional, BiConsumer<String, Integer> work, String... more) {
        create(transactional, work, more);
        listen();
    }

    private void create(boolean transactional, BiConsumer<String, Integer> work, String... more) {
        Stream<String> settings = Stream.of(
                "--run=" + run,
                "--logging.level.org.apache.kafka=error",
                "--spring.config.name=none",
                "--spring.kafka.bootstrap-servers=" + CLIENT.get("bootstrap.servers"),
                "--spring.kafka.consumer.auto-offset-reset=earliest",
                "--spring.kafka.listener.auto-startup=false",
                transactional ? "--spring.kafka.producer.transaction-id-prefix=" + run : "--transactional=false");
        application = SpringApplication.run(
                TwoListeners.class, Stream.concat(settings, Stream.of(more)).toArray(String[]::new));
        listeners = application.getBean(TwoListeners.class);
        listeners.work = work;
    }

    private void listen() {
        application.getBean(KafkaListenerEndpointRegistry.class).getListenerContainers().forEach(each -> each.start());
    }

    private void awaitCalls(String... calls) {
        await().atMost(WAIT).untilAsserted(() -> assertThat(listeners.calls).containsExactlyInAnyOrder(calls));
    }

    /** In the listener's transaction. */
    @SuppressWarnings("unchecked")
    private CompletableFuture<?> send(String value) {
        return application.getBean(KafkaTemplate.class).send(run + "-sent", value);
    }

    private void write(String topic, String... values) {
        for (String value : values) {
            producer.send(new ProducerRecord<>(run + "-" + topic, value));
        }
        producer.flush();
    }

    private List<String> read(String topic, int count) {
        await().atMost(WAIT).until(() -> get(admin.listTopics().names()).contains(topic));
        List<String> values = new ArrayList<>();
        try (var consumer = new KafkaConsumer<>(CLIENT, new StringDeserializer(), new StringDeserializer())) {
            consumer.assign(consumer.partitionsFor(topic).stream()
                    .map(partition -> new TopicPartition(topic, partition.partition()))
                    .toList());
            await().atMost(WAIT).pollInSameThread().until(() -> {
                consumer.poll(Duration.ofMillis(50)).forEach(record -> values.add(record.value()));
                // A record with no value creates a retry route's topic, unless the first retry has done so already.
                values.removeIf(Objects::isNull);
                return values.size() >= count;
            });
        }
        return values;
    }

    private static <T> T get(KafkaFuture<T> future) {
        return future.toCompletionStage().toCompletableFuture().join();
    }
}
