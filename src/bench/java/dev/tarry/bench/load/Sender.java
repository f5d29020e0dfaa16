package dev.tarry.bench.load;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.tarry.bench.BenchmarkFailure;
import dev.tarry.bench.processes.Broker;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.apache.kafka.clients.producer.Callback;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;

/** Writes a load in the header form, as any user's producer would: idempotent, {@code acks=all}, not compressed. */
public final class Sender implements AutoCloseable {
    /**
     * @param routes taken in turn
     * @param dedupeSeconds 0 for no {@code dedupe}
     */
    public record Shape(List<String> routes, long dedupeSeconds) {
        public static final Shape ONE_ROUTE = route("main");

        public Shape(List<String> routes) {
            this(routes, 0);
        }

        public Shape withDedupe(long seconds) {
            return new Shape(routes, seconds);
        }

        public static Shape route(String name) {
            return new Shape(List.of(name));
        }

        public static Shape routes(int count) {
            return new Shape(
                    IntStream.range(0, count).mapToObj(route -> "r" + route).toList());
        }
    }

    private final KafkaProducer<byte[], byte[]> producer;
    private final List<TopicPartition> input;
    private final Load load;
    private final Shape shape;
    private final List<Header> routes;
    private final Header dedupe;
    private final AtomicReference<@Nullable Exception> failure = new AtomicReference<>();
    private final Callback callback = (metadata, error) -> {
        if (error != null) {
            failure.set(error);
        }
    };

    public Sender(Broker broker, List<TopicPartition> input, Load load, Shape shape) {
        this(config(broker.address()), input, load, shape);
    }

    public Sender(Map<String, Object> config, List<TopicPartition> input, Load load, Shape shape) {
        this.producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
        this.input = input;
        this.load = load;
        this.shape = shape;
        this.routes = shape.routes().stream()
                .<Header>map(route -> new RecordHeader("tarry-route", route.getBytes(US_ASCII)))
                .toList();
        dedupe = new RecordHeader("tarry-dedupe", (shape.dedupeSeconds() + "s").getBytes(US_ASCII));
        producer.partitionsFor(input.get(0).topic());
    }

    public static Map<String, Object> config(String address) {
        Map<String, Object> config = Broker.client(address);
        config.put("batch.size", 256 << 10);
        config.put("linger.ms", 5);
        config.put("buffer.memory", 64 << 20);
        config.put("max.request.size", 4 << 20);
        config.put("send.buffer.bytes", -1);
        return config;
    }

    public KafkaProducer<byte[], byte[]> producer() {
        return producer;
    }

    /** The input partition that Java's partitioner picks for this schedule's id. The engine keeps it there. */
    public int partitionOf(int index) {
        return Utils.toPositive(Utils.murmur2(load.id(index).getBytes(US_ASCII))) % input.size();
    }

    String routeName(int index) {
        return shape.routes().get(index % routes.size());
    }

    public void send(int index) {
        Header due = new RecordHeader(
                "tarry-fire-at", Long.toString(load.dueMs(index)).getBytes(US_ASCII));
        write(
                index,
                load.payload(index),
                shape.dedupeSeconds() == 0 ? List.of(routeOf(index), due) : List.of(routeOf(index), due, dedupe));
    }

    public void cancel(int index) {
        load.cancel(index);
        write(index, null, List.of(routeOf(index)));
    }

    public void flush() {
        producer.flush();
        Exception error = failure.get();
        if (error != null) {
            throw new BenchmarkFailure("the broker did not take a record", error);
        }
    }

    @Override
    public void close() {
        producer.close(Duration.ofSeconds(5));
    }

    private Header routeOf(int index) {
        return routes.get(index % routes.size());
    }

    private void write(int index, byte @Nullable [] value, List<Header> headers) {
        byte[] key = load.id(index).getBytes(US_ASCII);
        producer.send(new ProducerRecord<>(input.get(0).topic(), null, key, value, headers), callback);
    }
}
