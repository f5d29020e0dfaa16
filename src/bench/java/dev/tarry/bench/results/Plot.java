package dev.tarry.bench.results;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Lateness against load as SVG, both axes logarithmic. A series keeps its system's colour; medians are dashed. */
public final class Plot {
    private static final int LEFT = 70;
    private static final int RIGHT = 620;
    private static final int TOP = 40;
    private static final int BOTTOM = 340;

    private final StringBuilder svg = new StringBuilder();
    private final double leastRate;
    private final double mostRate;
    private final double leastMs;
    private final double mostMs;

    private Plot(List<Results.Point> points) {
        var rates = points.stream().mapToDouble(Results.Point::rate).summaryStatistics();
        var millis = points.stream()
                .mapToDouble(point -> Math.max(0.1, point.millis()))
                .summaryStatistics();
        leastRate = rates.getMin() / 1.15;
        mostRate = rates.getMax() * 1.15;
        leastMs = Math.pow(10, Math.floor(Math.log10(millis.getMin())));
        mostMs = Math.pow(10, Math.floor(Math.log10(millis.getMax())) + 1);
    }

    public static String svg(List<Results.Point> points) {
        Plot plot = new Plot(points);
        plot.add(
                "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 760 400' font-family='sans-serif' font-size='13'>");
        plot.add("<title>Lateness against load</title><rect width='760' height='400' fill='#fff'/>");
        plot.axes(points);
        Map<String, List<Results.Point>> all = points.stream()
                .collect(Collectors.groupingBy(Results.Point::series, LinkedHashMap::new, Collectors.toList()));
        int place = 0;
        for (var series : all.entrySet()) {
            plot.series(series.getKey(), series.getValue(), place++);
        }
        plot.add("</svg>");
        return plot.svg.toString();
    }

    private void axes(List<Results.Point> points) {
        for (double decade = leastMs; decade <= mostMs; decade *= 10) {
            for (double ms : new double[] {decade, 2 * decade, 5 * decade}) {
                if (ms <= mostMs) {
                    add("<path d='M%d %.1fH%d' stroke='#e2e2e2'/>", LEFT, y(ms), RIGHT);
                    add(
                            "<text x='%d' y='%.1f' text-anchor='end'>%s</text>",
                            LEFT - 8, y(ms) + 4, NumberFormats.number(ms));
                }
            }
        }
        points.stream().map(Results.Point::rate).distinct().forEach(rate -> {
            add("<path d='M%.1f %dV%d' stroke='#e2e2e2'/>", x(rate), TOP, BOTTOM);
            add("<text x='%.1f' y='%d' text-anchor='middle'>%,d</text>", x(rate), BOTTOM + 20, rate);
        });
        add("<text x='%d' y='%d'>Lateness, ms</text>", LEFT - 40, TOP - 16);
        add("<text x='%d' y='%d' text-anchor='middle'>Schedules a second</text>", (LEFT + RIGHT) / 2, BOTTOM + 46);
    }

    private void series(String name, List<Results.Point> points, int place) {
        String colour = name.startsWith("Tarry") ? "#0b62c4" : "#c2570c";
        String stroke = "fill='none' stroke-width='2' stroke='" + colour
                + (name.endsWith("p50") ? "' stroke-dasharray='5 4'" : "'");
        String line = points.stream()
                .map(point -> NumberFormats.format("%.1f,%.1f", x(point.rate()), y(point.millis())))
                .collect(Collectors.joining(" "));
        add("<polyline points='%s' %s/>", line, stroke);
        for (Results.Point point : points) {
            add(
                    "<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'><title>%s ms</title></circle>",
                    x(point.rate()), y(point.millis()), colour, NumberFormats.number(point.millis()));
        }
        int y = TOP + 10 + 22 * place;
        add("<path d='M%d %dh26' %s/><text x='%d' y='%d'>%s</text>", RIGHT + 16, y, stroke, RIGHT + 48, y + 4, name);
    }

    private double x(double rate) {
        return LEFT + (RIGHT - LEFT) * Math.log(rate / leastRate) / Math.log(mostRate / leastRate);
    }

    private double y(double millis) {
        return BOTTOM - (BOTTOM - TOP) * Math.log(Math.max(leastMs, millis) / leastMs) / Math.log(mostMs / leastMs);
    }

    private void add(String format, Object... values) {
        svg.append(NumberFormats.format(format, values)).append('\n');
    }
}
