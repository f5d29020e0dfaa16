package dev.tarry.cli.apply;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tarry.access.Permission;
import java.util.function.Supplier;

/**
 * One difference between the file and the installation.
 *
 * @param description a line that starts with + for what is new, ~ for what changes, or - for what is cancelled
 * @param needs what the token must be allowed
 * @param request makes the change, and returns the API's answer
 */
record Change(String description, int line, boolean cancels, Permission needs, Supplier<JsonNode> request) {}
