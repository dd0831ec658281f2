//! How the supply was left.

use model::text::{Text, text};

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shutdown {
    Confirmed,
    /// The supply is the operator's, or cannot be asked.
    Unconfirmed,
    Failed(Text),
}

impl Shutdown {
    /// A supply that may be on is something gone wrong, which never ends in a pass.
    pub fn doubt(&self) -> Option<Text> {
        let Self::Failed(cause) = self else { return None };
        Some(text!("The supply could not be confirmed off.", "无法确认电源已关闭。").then(cause))
    }
}
