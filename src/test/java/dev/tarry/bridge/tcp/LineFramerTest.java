package dev.tarry.bridge.tcp;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.bridge.common.ByteBudget;
import dev.tarry.error.Refusal;
import dev.tarry.loop.MonotonicClock;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LineFramerTest implements LineFramer.Lines {
    private final List<String> heard = new ArrayList<>();
    private final ByteBudget budget = new ByteBudget(100_000);
    private final ConnectionBudget connection = new ConnectionBudget(budget, new ByteBudget(1_000_000), false);

    @Test
    void linesAreTheSameHoweverTheBytesAreCut() {
        String full = "x".repeat(64);
        String text = "é\r\n\n \t\r\n" + full + "\r\n" + full + "y\n" + full.repeat(3) + "\nGET /" + full + "\nlast";
        for (int cut = 1; cut < text.length(); cut++) {
            heard.clear();
            LineFramer framer = new LineFramer(64, connection, this);

            feed(framer, text, cut);
            framer.endLine();

            assertThat(heard).as("cut at %d", cut).containsExactly("é", full, "too-large", "too-large", "http", "last");
            assertThat(budget.used()).isZero();
        }
    }

    @Test
    void whenMemoryIsShortALongLineIsRefusedAndAShortOneIsNot() {
        LineFramer framer = new LineFramer(50_000, connection, this);
        budget.take(100_000);

        feed(framer, "x".repeat(10_000) + "\nshort\n", 3);

        assertThat(heard).containsExactly("unavailable", "short");
    }

    @Test
    void aLongLineThatStallsIsGivenUpOnlyWhileMemoryIsShort() {
        LineFramer framer = new LineFramer(50_000, connection, this);
        feed(framer, "x".repeat(10_000), 10_000);
        long later = MonotonicClock.nowMs() + 5000;

        framer.dropIfStalled(later);
        assertThat(heard).isEmpty();
        budget.take(50_000);
        framer.dropIfStalled(later);
        feed(framer, "its end\nnext\n", 100);

        assertThat(heard).containsExactly("unavailable", "next");
        assertThat(budget.used()).isEqualTo(50_000);
    }

    @Override
    public void line(byte[] line) {
        heard.add(new String(line, UTF_8));
    }

    @Override
    public void refused(Refusal refusal) {
        heard.add(refusal.code().code());
    }

    @Override
    public void httpRequest() {
        heard.add("http");
    }

    private static void feed(LineFramer framer, String text, int cut) {
        ByteBuf all = Unpooled.wrappedBuffer(text.getBytes(UTF_8));
        while (all.isReadable()) {
            ByteBuf piece = all.readSlice(Math.min(cut, all.readableBytes()));
            while (piece.isReadable()) {
                framer.read(piece);
            }
        }
    }
}
