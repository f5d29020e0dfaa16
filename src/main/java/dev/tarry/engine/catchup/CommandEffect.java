package dev.tarry.engine.catchup;

/** What a command that has not been applied will do to an earlier schedule with its route and id. */
public enum CommandEffect {
    /** There is no such command. */
    NONE,
    /** It is committed, valid and certain to cancel it. */
    CANCELS,
    /** It is committed, valid and certain to replace it. */
    REPLACES,
    /** Only applying it will tell. */
    UNKNOWN
}
