package dev.tarry.bench.load;

import java.io.IOException;

/** Anything that takes schedules and gives them back: Tarry, the copy or a peer. All are driven by the same code. */
public interface SystemUnderTest {
    /** Starts receiving into {@code arrivals}. */
    Session open(Load load, Arrivals arrivals) throws Exception;

    interface Session extends AutoCloseable {
        /** The load holds its due time. It may wait in a batch until {@link #flush}. */
        void send(int index, int delaySeconds) throws Exception;

        void flush() throws Exception;

        /** Returns once all have arrived and no duplicate can follow. */
        void finish() throws Exception;

        @Override
        void close() throws IOException;
    }
}
