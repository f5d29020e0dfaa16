package dev.tarry.config;

import dev.tarry.error.Refusal;

/** One key of {@link SettingKeys}, whose value is a {@code T}. */
public record Setting<T>(String key, ValueType<T> type, String defaultText, String help) {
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
