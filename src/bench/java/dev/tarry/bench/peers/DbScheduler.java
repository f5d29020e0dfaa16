package dev.tarry.bench.peers;

import com.github.kagkarlsson.scheduler.Scheduler;
import com.github.kagkarlsson.scheduler.serializer.Serializer;
import com.github.kagkarlsson.scheduler.task.SchedulableInstance;
import com.github.kagkarlsson.scheduler.task.helper.OneTimeTask;
import com.github.kagkarlsson.scheduler.task.helper.Tasks;
import com.zaxxer.hikari.HikariDataSource;
import dev.tarry.bench.Waiting;
import dev.tarry.bench.load.Arrivals;
import dev.tarry.bench.load.Load;
import dev.tarry.bench.processes.Workspace;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** db-scheduler, which is a library and so runs in the driver, set up as in its own benchmark for throughput. */
public final class DbScheduler implements Peer {
    private static final int THREADS = 20;
    private static final double REFILL_AT_THREADS = 4;
    private static final double FETCH_UP_TO_THREADS = 20;

    /** The same as Tarry's tick. Its own default is 10 s. */
    private static final Duration POLL = Duration.ofMillis(10);

    /** The columns that it asks for, and the indexes that it needs without priorities. */
    private static final String TABLE = """
            create table scheduled_tasks (
                task_name text not null, task_instance text not null, primary key (task_name, task_instance),
                task_data bytea, execution_time timestamptz, version bigint not null, priority smallint, state text,
                picked boolean not null, picked_by text, last_heartbeat timestamptz,
                last_success timestamptz, last_failure timestamptz, consecutive_failures int);
            create index on scheduled_tasks (execution_time);
            create index on scheduled_tasks (last_heartbeat);
            """;

    private final Postgres postgres;
    private final HikariDataSource pool = new HikariDataSource();
    private final OneTimeTask<byte[]> task;
    private final Scheduler scheduler;
    private volatile Arrivals current = new Arrivals(new Load(0));

    public DbScheduler(Workspace workspace) throws Exception {
        postgres = new Postgres(workspace);
        pool.setJdbcUrl(postgres.url());
        pool.setPassword(postgres.password());
        pool.setMaximumPoolSize(THREADS + 4);
        execute(TABLE);
        task = Tasks.oneTime("job", byte[].class)
                .execute((instance, context) ->
                        current.arrive(instance.getId(), instance.getData(), Waiting.nowMicros()));
        scheduler = Scheduler.create(pool, task)
                .threads(THREADS)
                .pollUsingLockAndFetch(REFILL_AT_THREADS, FETCH_UP_TO_THREADS)
                .pollingInterval(POLL)
                .serializer(new Bytes())
                .build();
        scheduler.start();
    }

    @Override
    public String description() {
        return "db-scheduler " + PeerPrograms.libraryVersion(Scheduler.class) + " on " + postgres.description();
    }

    @Override
    public Session open(Load load, Arrivals arrivals) throws SQLException {
        // Autovacuum would not run between runs this short.
        execute("vacuum scheduled_tasks");
        current = arrivals;
        List<SchedulableInstance<?>> batch = new ArrayList<>();
        return new Session() {
            @Override
            public void send(int index, int delaySeconds) {
                batch.add(task.instanceBuilder(load.id(index))
                        .data(load.payload(index))
                        .scheduledTo(Instant.ofEpochMilli(load.dueMs(index))));
            }

            @Override
            public void flush() {
                if (!batch.isEmpty()) {
                    scheduler.scheduleBatch(batch);
                    batch.clear();
                }
            }

            @Override
            public void finish() throws Exception {
                arrivals.awaitAll(List.of());
            }

            @Override
            public void close() {
                batch.clear();
            }
        };
    }

    @Override
    public void close() {
        scheduler.stop();
        pool.close();
        postgres.close();
    }

    private void execute(String sql) throws SQLException {
        try (Connection connection = pool.getConnection();
                Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }

    /** Stores the payload as it is, without the cost of Java serialization. */
    private static final class Bytes implements Serializer {
        @Override
        public byte[] serialize(Object data) {
            return (byte[]) data;
        }

        @Override
        public <T> T deserialize(Class<T> type, byte[] bytes) {
            return type.cast(bytes);
        }
    }
}
