package dev.tarry.config;

import dev.tarry.error.Refusal;

/** One key of {@link SettingKeys}, whose value is a {@code T}. */
public final class Setting<T> {
    private final String key;
    private final ValueType<T> type;
    private final String defaultText;
    private final String help;

    Setting(String key, ValueType<T> type, String defaultText, String help) {
        this.key = key;
        this.type = type;
        this.defaultText = defaultText;
        this.help = help;
    }

    String key() {
        return key;
    }

    String expected() {
        return type.expected();
    }

    String defaultText() {
        return defaultText;
    }

    String help() {
        return help;
    }

    T parse(String text) {
        try {
            return type.parser().apply(text.strip());
        } catch (IllegalArgumentException | Refusal e) {
            throw new SettingsException("the setting " + key + " cannot be " + Refusal.quote(text) + "; it takes "
                    + type.expected() + (SettingsWarnings.isQuoted(text) ? ", without quotes" : ""));
        }
    }

    @Override
    public String toString() {
        return key;
    }
}
