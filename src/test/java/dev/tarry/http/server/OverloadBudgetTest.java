package dev.tarry.http.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tarry.http.server.OverloadBudget.Reservation;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class OverloadBudgetTest {
    private static final int MIB = 1 << 20;

    private long nowNanos;
    private final OverloadBudget budget = new OverloadBudget(32 * MIB, () -> nowNanos);
    private final List<String> evicted = new ArrayList<>();

    @Test
    void oneClientLeavesAQuarterEvenWhenNoneOfItsBytesCanBeEvicted() {
        hold("a1", 24).pin();
        assertThat(open("a2").tryGrowTo(MIB)).isFalse();
        assertThat(open("b1").tryGrowTo(8 * MIB)).isTrue();
        assertThat(evicted).isEmpty();
    }

    @Test
    void theClientThatHoldsMostGivesWayToOneThatWouldHoldLess() {
        hold("b1", 8);
        hold("a1", 12);
        hold("a2", 12);
        assertThat(open("c1").tryGrowTo(4 * MIB)).isTrue();
        assertThat(evicted).containsExactly("a1");
        assertThat(open("a3").tryGrowTo(12 * MIB)).isFalse();
        assertThat(budget.used()).isEqualTo(24 * MIB);
    }

    @Test
    void aStalledTransferGivesWayEvenToItsOwnClientAndOneThatProgressesDoesNot() {
        Reservation moving = hold("a1", 12);
        hold("a2", 12);
        nowNanos += OverloadBudget.STALLED.toNanos();
        moving.progressed();
        assertThat(open("a3").tryGrowTo(12 * MIB)).isTrue();
        assertThat(open("a4").tryGrowTo(12 * MIB)).isFalse();
        assertThat(evicted).containsExactly("a2");
    }

    @Test
    void aSmallItemAlwaysFitsAndAnItemLargerThanTheBudgetFitsAlone() {
        Reservation huge = hold("a1", 40);
        huge.pin();
        assertThat(open("a2").tryGrowTo(HttpLimits.SMALL_BYTES)).isTrue();
        assertThat(open("b1").tryGrowTo(HttpLimits.SMALL_BYTES + 1)).isFalse();
        huge.release();
        huge.release();
        assertThat(budget.used()).isZero();
    }

    /** The name's first letter is the client. */
    private Reservation open(String name) {
        return budget.open(name.substring(0, 1), () -> evicted.add(name));
    }

    private Reservation hold(String name, int mebibytes) {
        Reservation reservation = open(name);
        assertThat(reservation.tryGrowTo((long) mebibytes * MIB)).isTrue();
        return reservation;
    }
}
