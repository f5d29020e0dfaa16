package dev.tarry.schedule.cron;

/** Whose rules a cron pattern follows. The ordinal is stored. */
public enum CronDialect {
    /** Sunday is 0 and 7. When both day fields are restricted, a day needs to match only one. */
    CRONTAB,
    /** Sunday is 0 and 7. A day must match both day fields. */
    SPRING,
    /** Sunday is 1. Only one of the day fields may be restricted. */
    QUARTZ
}
