//! Sentences for reports and operators, written in both languages side by side so that neither is forgotten.

crate::named! {
    pub enum Lang {
        /// English
        En = "en",
        /// 简体中文
        Zh = "zh" | "zh-cn" | "cn",
    }
}

impl Lang {
    pub fn pick<T>(self, en: T, zh: T) -> T {
        match self {
            Self::En => en,
            Self::Zh => zh,
        }
    }

    /// A message that was written in English, in this language.
    pub fn words(self, english: impl std::fmt::Display) -> String {
        match self {
            Self::En => english.to_string(),
            Self::Zh => crate::chinese::translate(&english.to_string()),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Text {
    pub en: String,
    pub zh: String,
}

impl Text {
    /// Words that are the same in both languages, or that have no Chinese.
    pub fn untranslated(words: impl std::fmt::Display) -> Self {
        Self { en: words.to_string(), zh: words.to_string() }
    }

    /// A message that was written in English, such as an error's cause, with its Chinese.
    pub fn translated(english: impl std::fmt::Display) -> Self {
        let en = english.to_string();
        Self { zh: crate::chinese::translate(&en), en }
    }

    /// The items with each language's own comma between them.
    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self::join(items, ", ", "、")
    }

    pub fn join(items: impl IntoIterator<Item = Self>, en_separator: &str, zh_separator: &str) -> Self {
        let (en, zh): (Vec<_>, Vec<_>) = items.into_iter().map(|item| (item.en, item.zh)).unzip();
        Self { en: en.join(en_separator), zh: zh.join(zh_separator) }
    }

    pub fn get(&self, lang: Lang) -> &str {
        lang.pick(&self.en, &self.zh)
    }

    /// This text followed by `other`.
    pub fn then(mut self, other: &Self) -> Self {
        self.en = format!("{} {}", self.en, other.en).trim().to_owned();
        self.zh += &other.zh;
        self
    }
}

/// `text!("{amps} A flowed.", "有 {amps} A 电流。")` formats both from the same variables.
#[macro_export]
macro_rules! text_in_both {
    ($en:literal, $zh:literal $(,)?) => {
        $crate::text::Text { en: format!($en), zh: format!($zh) }
    };
}
pub use text_in_both as text;
