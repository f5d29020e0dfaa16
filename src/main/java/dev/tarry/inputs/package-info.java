/**
 * Team inputs: topics that take the same records as the schedules topic, each for some routes alone. One engine at a time
 * checks their records, and forwards the commands to the internal topic. The design is in topology-docs/team-inputs.md.
 */
@NullMarked
package dev.tarry.inputs;

import org.jspecify.annotations.NullMarked;
