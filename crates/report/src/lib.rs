//! Everything that we write for people and scripts.

pub mod accepts;
pub mod audit;
pub mod certificate;
pub mod html;
mod junit;
pub mod lab;
pub mod wireshark;

use model::audit::Verdict;
use records::styles::{BAD, DIM, GOOD, ODD};

fn style(verdict: impl Into<Verdict>) -> anstyle::Style {
    match verdict.into() {
        Verdict::Pass => GOOD,
        Verdict::Fail => BAD,
        Verdict::Inconclusive => ODD,
        Verdict::NotChecked => DIM,
    }
}

/// Our own words, filled up to so many columns of a terminal. A Chinese character takes two.
pub fn padded(words: &str, columns: usize) -> String {
    let width = columns.saturating_sub(words.chars().filter(|c| !c.is_ascii()).count());
    format!("{words:<width$}")
}
