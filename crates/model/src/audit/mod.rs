//! What every protocol's audit shares: the ledger of findings, the rules for noise, and the outcome.

mod auditor;
mod history;
mod ledger;
mod noise;
mod note;
mod outcome;

use std::time::Duration;

pub use auditor::{Auditor, Book, Damage, Rules};
pub use history::{History, Series, Step};
pub use ledger::{Basis, Finding, Judgement, Ledger, Place, Rule, Verdict};
pub use noise::FrameShape;
use noise::Noise;
pub use note::Note;
pub use outcome::{Outcome, Wording};

use super::stream::Consumer;

/// Checks a recorded exchange as it streams past.
pub trait Audit: Consumer {
    fn conclude(self: Box<Self>) -> Outcome;
}

/// Whether more than `timeout` lies between two times, even if they are whole seconds.
pub fn is_overdue(then: Duration, now: Duration, timeout: Duration) -> bool {
    let is_coarse = now.subsec_nanos() == 0 && then.subsec_nanos() == 0;
    now.saturating_sub(then) > timeout + Duration::from_secs(is_coarse.into())
}
