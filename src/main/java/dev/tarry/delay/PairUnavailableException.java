package dev.tarry.delay;

/** A pair cannot run as things stand. The message gives the cause and the remedy. */
final class PairUnavailableException extends RuntimeException {
    private static final long serialVersionUID = 1;

    final boolean isMissingTopic;

    PairUnavailableException(String reason) {
        this(reason, false);
    }

    PairUnavailableException(String reason, boolean isMissingTopic) {
        super(reason);
        this.isMissingTopic = isMissingTopic;
    }
}
