package dev.tarry.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.config.Settings;
import dev.tarry.engine.EngineLifecycle;
import dev.tarry.fixtures.ManualPage;
import dev.tarry.fixtures.TestKafka;
import dev.tarry.spring.TarryTemplate;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.Schema;
import org.apache.avro.SchemaBuilder;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.generic.GenericRecordBuilder;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.Encoder;
import org.apache.avro.io.EncoderFactory;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.SerializationException;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.serialization.Serializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.springframework.kafka.core.DefaultKafkaProducerFactory;
import org.springframework.kafka.core.KafkaTemplate;

/** Real Avro in the registries' wire format, set up as the manual says. A map stands in for the registry. */
class SchemaRegistryIT {
    private static final GenericRecord ORDER = new GenericRecordBuilder(
                    SchemaBuilder.record("Order").fields().requiredInt("total").endRecord())
            .set("total", 42)
            .build();
    private static final GenericRecord MAIL = new GenericRecordBuilder(
                    SchemaBuilder.record("Mail").fields().requiredString("to").endRecord())
            .set("to", "a@example.com")
            .build();
    private static final Map<String, Schema> SUBJECTS = new ConcurrentHashMap<>();
    private static final List<Schema> BY_ID = List.of(ORDER.getSchema(), MAIL.getSchema());

    private final TestKafka kafka = TestKafka.shared();

    /** Names a subject after the topic and requires backward compatibility, as registries do by default. */
    public static final class AvroSerializer implements Serializer<GenericRecord> {
        @Override
        public byte @Nullable [] serialize(String topic, @Nullable GenericRecord value) {
            if (value == null) {
                return null;
            }
            Schema schema = value.getSchema();
            Schema known = SUBJECTS.computeIfAbsent(topic + "-value", subject -> schema);
            if (!SchemaCompatibility.checkReaderWriterCompatibility(schema, known)
                    .getResult()
                    .getIncompatibilities()
                    .isEmpty()) {
                throw new SerializationException("incompatible with the subject " + topic + "-value");
            }
            ByteArrayOutputStream out = new ByteArrayOutputStream();
            out.writeBytes(ByteBuffer.allocate(5)
                    .put((byte) 0)
                    .putInt(BY_ID.indexOf(schema))
                    .array());
            Encoder encoder = EncoderFactory.get().directBinaryEncoder(out, null);
            try {
                new GenericDatumWriter<>(schema).write(value, encoder);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            return out.toByteArray();
        }
    }

    @Test
    void eachRouteHasItsOwnSubjectOnlyWithTheManualsSetUp() throws IOException {
        Map<String, String> settings = kafka.settingsMap(Map.of("topics.allowed", "*"));
        String name = settings.get("name");
        String mails = "mails-" + name;
        kafka.createTopic(mails, 1, Map.of());
        Map<String, Object> plain = kafka.clientSettings();
        plain.putAll(Map.of("key.serializer", StringSerializer.class, "value.serializer", AvroSerializer.class));
        Map<String, Object> byRoute = new HashMap<>(plain);
        ManualPage.properties("docs/spring.md", "DestinationSerializer")
                .forEach((key, value) -> byRoute.put(
                        key.replaceFirst("spring.kafka.producer.(properties.)?", "")
                                .replace('-', '.'),
                        value.endsWith("KafkaAvroSerializer") ? AvroSerializer.class.getName() : value));
        byRoute.put("tarry.name", name);

        try (EngineLifecycle engine = EngineLifecycle.start(Settings.of(settings), new SimpleMeterRegistry())) {
            assertThat(engine.awaitReady(TestKafka.WAIT)).isTrue();
            withTemplate(plain, name, tarry -> {
                tarry.schedule(now("shared"), ORDER).join();
                assertThatThrownBy(() -> tarry.schedule(now("other"), MAIL))
                        .hasMessageContaining(name + ".schedules-value");
            });
            withTemplate(byRoute, name, tarry -> {
                tarry.schedule(now("billing"), ORDER).join();
                tarry.schedule(now("topic:" + mails), MAIL).join();
                tarry.cancel("billing", "other").join();
            });

            assertThat(SUBJECTS)
                    .containsEntry(name + ".route.billing-value", ORDER.getSchema())
                    .containsEntry(mails + "-value", MAIL.getSchema());
            assertThat(decode(kafka.read(name + ".route.billing", 1).get(0).value()))
                    .isEqualTo(ORDER);
            assertThat(decode(kafka.read(mails, 1).get(0).value())).isEqualTo(MAIL);
        }
    }

    @Test
    void aRetryHasTheSubjectOfTheFailedRecordAndOtherRecordsKeepTheirOwn() {
        List<String> topics = new ArrayList<>();
        Serializer<String> serializer = new DestinationSerializer<>(
                (topic, value) -> {
                    topics.add(topic);
                    return new byte[0];
                },
                "tarry");
        ProducerRecord<String, String> retry = RetryRecords.forGroup("mailer")
                .afterFailure(new ConsumerRecord<>("orders", 0, 0, "k", "v"), new IllegalStateException());
        serializer.serialize(retry.topic(), retry.headers(), "v");
        serializer.serialize("audit", new RecordHeaders(), "v");

        assertThat(topics).containsExactly("orders", "audit");
    }

    private static void withTemplate(
            Map<String, Object> config, String name, java.util.function.Consumer<TarryTemplate> use) {
        DefaultKafkaProducerFactory<Object, Object> producers = new DefaultKafkaProducerFactory<>(config);
        try {
            use.accept(new TarryTemplate(new KafkaTemplate<>(producers), name));
        } finally {
            producers.destroy();
        }
    }

    private static ScheduleRequest now(String route) {
        return ScheduleRequest.to(route).id("id").after(Duration.ZERO);
    }

    private static Object decode(byte[] value) throws IOException {
        assertThat(value[0]).isZero();
        return new GenericDatumReader<>(BY_ID.get(ByteBuffer.wrap(value).getInt(1)))
                .read(null, DecoderFactory.get().binaryDecoder(value, 5, value.length - 5, null));
    }
}
