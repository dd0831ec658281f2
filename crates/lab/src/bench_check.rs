//! What one check of the bench found, as plain data.

use model::text::{Text, text};

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Good,
    NotChecked,
    /// A device can fail on this bench, but it cannot pass.
    Poor,
    /// The run stops.
    Unusable,
}

impl State {
    pub fn text(self) -> Text {
        match self {
            Self::Good => text!("good", "正常"),
            Self::NotChecked => text!("not checked", "未检查"),
            Self::Poor => text!("poor", "不足"),
            Self::Unusable => text!("unusable", "不可用"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct BenchCheck {
    pub name: String,
    pub title: Text,
    pub state: State,
    pub found: Text,
    /// What to change.
    pub advice: Option<Text>,
}

impl BenchCheck {
    pub fn new(name: &str, title: Text, state: State, found: Text) -> Self {
        Self { name: name.into(), title, state, found, advice: None }
    }

    /// A check that is good needs no advice, and keeps none.
    pub fn advising(self, advice: Text) -> Self {
        Self { advice: (self.state != State::Good).then_some(advice), ..self }
    }

    /// What was found, and what to change.
    pub fn words(&self) -> Text {
        self.advice.iter().fold(self.found.clone(), Text::then)
    }
}
