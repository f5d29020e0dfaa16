package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.POJONode;
import com.fasterxml.jackson.databind.node.TextNode;
import dev.tarry.cli.terminal.JsonTreeCodec;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A value of a YAML or JSON file, with the line of its key. */
sealed interface Node {
    int line();

    /** Whether it is a written null, or nothing at all. */
    default boolean isNull() {
        return this instanceof Scalar scalar
                && (scalar.text == null || (scalar.isLiteral && scalar.text.equals("null")));
    }

    /** Whether it is nothing, or empty text. That is often a template's variable which was not set. */
    default boolean isBlank() {
        return this instanceof Scalar scalar && (scalar.text == null || scalar.text.isBlank());
    }

    /** As {@link #toJson}, but a number or a boolean is the text that was written. */
    default JsonNode toText() {
        return this instanceof Scalar scalar && !isNull() ? new TextNode(scalar.text) : toJson();
    }

    /** For a payload or headers, which may be any JSON. */
    JsonNode toJson();

    /**
     * @param text as it was written, so {@code 007} and {@code 1.50} stay that; null if nothing was written
     * @param isLiteral whether it is null, or a number or a boolean that JSON spells in the same way
     */
    record Scalar(int line, @Nullable String text, boolean isLiteral) implements Node {
        @Override
        public JsonNode toJson() {
            if (text == null) {
                return NullNode.getInstance();
            }
            // JsonTreeCodec writes a POJONode's text as it is.
            return isLiteral ? new POJONode(text) : new TextNode(text);
        }
    }

    record Mapping(int line, Map<String, Node> fields) implements Node {
        @Override
        public JsonNode toJson() {
            ObjectNode object = JsonTreeCodec.object();
            fields.forEach((name, value) -> object.set(name, value.toJson()));
            return object;
        }
    }

    record Sequence(int line, List<Node> items) implements Node {
        @Override
        public JsonNode toJson() {
            ArrayNode array = JsonNodeFactory.instance.arrayNode();
            items.forEach(item -> array.add(item.toJson()));
            return array;
        }
    }
}
