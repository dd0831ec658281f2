#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

mod charger;
mod pack;
mod script;
mod violation;
mod wire;

pub use charger::{ChargerFirmware, check_charger};
pub use pack::{PackFirmware, check_pack};
pub use violation::{Rule, Violation};

/// A run that broke no rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The switch closed, or the output came on, at some point.
    pub charged: bool,
}

/// Gives `check` this many pseudo-random scripts, the same ones every time, and says in how many the firmware charged.
///
/// # Errors
///
/// The first violation, with its script made as short as it will go. Firmware that never charges has shown nothing,
/// and breaks [`Rule::ChargesWhenMatched`].
pub fn search(runs: usize, mut check: impl FnMut(&[u8]) -> Result<Outcome, Violation>) -> Result<usize, Violation> {
    let mut charged = 0;
    for input in script::pseudo_random().take(runs) {
        match check(&input) {
            Ok(outcome) => charged += usize::from(outcome.charged),
            Err(violation) => return Err(shrink(violation, check)),
        }
    }
    if charged == 0 { Err(Violation::never_charged()) } else { Ok(charged) }
}

fn shrink(mut found: Violation, mut check: impl FnMut(&[u8]) -> Result<Outcome, Violation>) -> Violation {
    for width in [32, 8, 4, 3, 2, 1] {
        let mut at = 0;
        while at + width <= found.input.len() {
            match check(&[&found.input[..at], &found.input[at + width..]].concat()) {
                Err(shorter) if shorter.rule == found.rule => found = shorter,
                _ => at += 1,
            }
        }
    }
    found
}
