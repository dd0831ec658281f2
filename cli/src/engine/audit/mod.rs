//! What every protocol's audit shares: the ledger of findings, the rules for noise, and the outcome.

mod history;
mod ledger;
mod noise;
mod note;
mod outcome;

pub use history::{History, Series, Step};
pub use ledger::{Basis, Check, Finding, Ledger, Place, Rule, Verdict};
pub use noise::{FrameShape, Noise};
pub use note::Note;
pub use outcome::{Outcome, Wording};

use super::stream::Consumer;

/// Checks a recorded exchange as it streams past.
pub trait Audit: Consumer {
    fn conclude(self: Box<Self>) -> Outcome;
}
