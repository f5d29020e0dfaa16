package dev.tarry.engine;

import dev.tarry.controls.PermitSource;
import dev.tarry.controls.RouteControl;
import dev.tarry.controls.RouteControlLookup;
import dev.tarry.schedule.Rate;
import dev.tarry.schedule.Route;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Controls and permits that a test sets by hand. */
final class FixedControls implements RouteControlLookup, PermitSource, PermitSource.Permits {
    long holdBackMs;
    long permits;
    long uncommitted;
    private final Map<Route, RouteControl> controls = new HashMap<>();
    private long version;

    void set(String route, RouteControl.Field field, @Nullable String value) {
        controls.put(new Route(route), of(new Route(route)).with(field, value));
        version++;
    }

    @Override
    public RouteControl of(Route route) {
        return controls.getOrDefault(route, RouteControl.NONE);
    }

    @Override
    public long historyMs(Route route) {
        return Objects.requireNonNullElse(of(route).historyMs(), 0L);
    }

    @Override
    public long version() {
        return version;
    }

    @Override
    public long holdBackMs() {
        return holdBackMs;
    }

    @Override
    public Permits permits(Route route, Rate rate) {
        return this;
    }

    @Override
    public boolean tryTake(Object queue, long dueAtMs) {
        if (permits == 0) {
            return false;
        }
        permits--;
        uncommitted++;
        return true;
    }

    @Override
    public void withdraw(Object queue) {}

    @Override
    public void settled(long deliveries, boolean committed) {
        uncommitted -= deliveries;
    }
}
