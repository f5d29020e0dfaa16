/** Cron patterns, in the dialects of crontab, Spring and Quartz. */
@NullMarked
package dev.tarry.schedule.cron;

import org.jspecify.annotations.NullMarked;
