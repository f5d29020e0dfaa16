package dev.tarry.spring;

import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.core.convert.TypeDescriptor;
import org.springframework.core.convert.converter.ConditionalGenericConverter;
import org.springframework.messaging.handler.annotation.Header;

/** Lets a listener take {@code @Header("tarry-due-at") Instant}. It converts nothing else. */
final class DueAtConverter implements ConditionalGenericConverter {
    static final String DUE_AT = "tarry-due-at";

    @Override
    public Set<ConvertiblePair> getConvertibleTypes() {
        return Set.of(
                new ConvertiblePair(byte[].class, Instant.class), new ConvertiblePair(String.class, Instant.class));
    }

    @Override
    public boolean matches(TypeDescriptor source, TypeDescriptor target) {
        Header header = target.getAnnotation(Header.class);
        return header != null && (header.name().equals(DUE_AT) || header.value().equals(DUE_AT));
    }

    @Override
    public @Nullable Object convert(@Nullable Object value, TypeDescriptor source, TypeDescriptor target) {
        Object text = value instanceof byte[] bytes ? new String(bytes, StandardCharsets.US_ASCII) : value;
        return text == null ? null : Instant.ofEpochMilli(Long.parseLong(text.toString()));
    }
}
