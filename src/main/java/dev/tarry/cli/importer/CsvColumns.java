package dev.tarry.cli.importer;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import dev.tarry.cli.terminal.CliException;
import dev.tarry.cli.terminal.JsonTreeCodec;
import dev.tarry.error.Refusal;
import dev.tarry.format.CommandJson;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Turns the cells of a CSV row into a JSON command. Every cell is text, so an id of {@code 007} stays that. */
final class CsvColumns {
    /** How a spreadsheet saves a long number, such as {@code 2.05227E+12}: the other digits are lost. */
    private static final Pattern EXPONENT = Pattern.compile("\\d([.,]\\d{1,15})?E\\+\\d\\d");

    /** How a spreadsheet saves a date in a cell that is not formatted as one: days since 1900. */
    private static final Pattern SERIAL_DATE = Pattern.compile("\\d{5}([.,]\\d+)?");

    /** The JSON field of each column; null for one that is unknown or has no name. */
    private final List<@Nullable String> fields = new ArrayList<>();

    private final boolean ignoreUnknown;
    private final int namedColumns;

    /** @throws CliException if a column is repeated, or is unknown and not to be ignored */
    CsvColumns(CsvHeader header, boolean ignoreUnknown) {
        this.ignoreUnknown = ignoreUnknown;
        List<String> unknown = new ArrayList<>();
        int named = 0;
        for (String name : header.names()) {
            String field = CsvHeader.fieldOf(name);
            if (field != null && fields.contains(field)) {
                throw new CliException(
                        "the header on line " + header.line() + " has two columns for " + field + "; keep one");
            } else if (field == null && !name.isEmpty()) {
                unknown.add(name);
            }
            fields.add(field);
            named = name.isEmpty() ? named : fields.size();
        }
        namedColumns = named;
        if (!unknown.isEmpty() && !ignoreUnknown) {
            throw new CliException("in the header on line " + header.line() + ", " + UnknownColumns.describe(unknown));
        }
    }

    ImportRow toRow(ImportRow.Position position, List<String> cells) {
        List<String> warnings = new ArrayList<>();
        try {
            checkLength(cells, warnings);
            byte[] json = CommandJson.object(object -> {
                for (int i = 0; i < cells.size(); i++) {
                    String field = i < fields.size() ? fields.get(i) : null;
                    if (field != null) {
                        write(object, field, cells.get(i), warnings);
                    } else if (!cells.get(i).isBlank()) {
                        checkIgnorable(i);
                    }
                }
            });
            return new ImportRow(position, json, null, warnings);
        } catch (Refusal refusal) {
            return ImportRow.refused(position, refusal.code(), refusal.getMessage());
        }
    }

    private void checkLength(List<String> cells, List<String> warnings) {
        if (cells.size() == 1) {
            throw Refusal.malformed("the row is the single value " + Refusal.quote(cells.get(0))
                    + "; separate its values as the header does, or remove it");
        } else if (cells.size() < namedColumns) {
            warnings.add("the row has " + cells.size() + " values and the header has " + namedColumns
                    + ", so its last columns are taken as empty");
        }
    }

    /** A value past the header's end is never ignored, since it is usually the second half of a payload. */
    private void checkIgnorable(int column) {
        if (column >= fields.size()) {
            throw Refusal.malformed("the row has more values than the header's " + fields.size()
                    + " columns; put a value that holds the separator in double quotes");
        } else if (!ignoreUnknown) {
            throw Refusal.malformed("column " + (column + 1)
                    + " has a value but no name in the header; name it, or add " + UnknownColumns.FLAG);
        }
    }

    private static void write(JsonGenerator object, String field, String cell, List<String> warnings)
            throws IOException {
        if (ImportFormats.isUndecodable(cell)) {
            throw Refusal.malformed("the text is not valid in the file's encoding; save the file as UTF-8, or name its"
                    + " encoding, such as --encoding windows-1252");
        }
        String value = switch (field) {
            case "id" -> id(cell, warnings);
            case "key", "payload" -> exactText(field, cell, warnings);
            case "fire_at", "until", "starts_at" -> time(field, cell.strip());
            case "count", "partition", "next_occurrence" -> withoutExponent(cell.strip());
            default -> cell.strip();
        };
        if (value.isEmpty()) {
            return;
        }
        object.writeFieldName(field);
        if (field.equals("headers")) {
            object.writeRawValue(headers(value));
        } else {
            object.writeString(value);
        }
    }

    private static String id(String cell, List<String> warnings) {
        if (cell.isBlank()) {
            return "";
        }
        refuseRounded("id", cell);
        if (cell.strip().length() < cell.length()) {
            warnings.add("id: " + Refusal.quote(cell) + " has spaces around it, which count as part of the id");
        }
        return exactText("id", cell, warnings);
    }

    private static String exactText(String field, String cell, List<String> warnings) {
        if (cell.equals("NULL") || cell.equals("\\N")) {
            warnings.add(field + ": " + Refusal.quote(cell) + " is taken as text; for no value, leave the cell empty");
        }
        return cell;
    }

    private static String time(String field, String cell) {
        refuseRounded(field, cell);
        if (cell.length() < 24 && SERIAL_DATE.matcher(cell).matches()) {
            throw Refusal.badTime(field + ": " + Refusal.quote(cell)
                    + " looks like a spreadsheet's number for a date; format the" + " column as yyyy-mm-dd hh:mm:ss");
        }
        return cell;
    }

    private static void refuseRounded(String field, String cell) {
        if (hasExponent(cell)) {
            throw Refusal.malformed(
                    field + ": " + Refusal.quote(cell) + " is a long number that a spreadsheet has rounded;"
                            + " format the column as text, and fill it again from its source");
        }
    }

    private static String withoutExponent(String cell) {
        return hasExponent(cell)
                ? new BigDecimal(cell.replace(',', '.')).stripTrailingZeros().toPlainString()
                : cell;
    }

    private static boolean hasExponent(String cell) {
        return cell.contains("E+") && EXPONENT.matcher(cell).matches();
    }

    /** The cell is copied into the command as JSON, so it must be exactly one object or list. */
    private static String headers(String cell) {
        Refusal notJson =
                Refusal.malformed("headers: the cell is not JSON; write an object such as {\"name\":\"value\"}");
        try (JsonParser parser = JsonTreeCodec.FACTORY.createParser(cell)) {
            if (!parser.nextToken().isStructStart() || parser.skipChildren().nextToken() != null) {
                throw notJson;
            }
        } catch (IOException e) {
            throw notJson;
        }
        return cell.replace('\r', ' ').replace('\n', ' ');
    }
}
