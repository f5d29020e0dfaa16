package dev.tarry.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tarry.topics.StartupException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class CloseStackTest {
    @Test
    void aFailedStartClosesEverythingInReverseAndKeepsItsOwnException() {
        List<String> closed = new ArrayList<>();
        assertThatThrownBy(() -> CloseStack.start(stack -> {
                    stack.onClose(() -> closed.add("first"));
                    stack.onClose(() -> {
                        throw new IllegalStateException("cannot close");
                    });
                    stack.onClose(() -> closed.add("last"));
                    throw new StartupException("cannot start");
                }))
                .hasMessage("cannot start");
        assertThat(closed).containsExactly("last", "first");
    }
}
