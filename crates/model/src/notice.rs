//! What a library has to tell the user while it works. Only the program shows anything.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use serde::{Deserialize, Serialize};

use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    Note,
    Warning,
    /// What is about to be done with power.
    Safety,
    /// Somebody must act now.
    Danger,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    pub severity: Severity,
    pub text: Text,
}

/// Where notices go, from any thread. The default drops them.
#[derive(Clone)]
pub struct Notifier(Arc<dyn Fn(Notice) + Send + Sync>);

impl Default for Notifier {
    fn default() -> Self {
        Self::new(drop)
    }
}

impl Notifier {
    pub fn new(take: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self(Arc::new(take))
    }

    /// Its notices wait to be taken, so that sending one never blocks.
    pub fn queued() -> (Self, Receiver<Notice>) {
        let (sender, notices) = mpsc::channel();
        (Self::new(move |notice| _ = sender.send(notice)), notices)
    }

    pub fn send(&self, severity: Severity, text: Text) {
        (self.0)(Notice { severity, text });
    }

    pub fn note(&self, english: impl Display) {
        self.send(Severity::Note, Text::translated(english));
    }

    pub fn warn(&self, english: impl Display) {
        self.send(Severity::Warning, Text::translated(english));
    }
}
