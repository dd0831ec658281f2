//! Cases in order of likely yield. The classes take turns, each with its best ideas first, between seeded mixtures.

use fastrand::Rng;

use super::case::{Action, Case, Target};
use super::ideas::{CLASSES, Idea, Ideas, step};
use crate::emulation::Side;
use crate::engine::profile::Profile;

pub fn matched() -> Case {
    Case { name: "control".into(), steps: Vec::new() }
}

pub fn silence() -> Case {
    Case { name: "silence".into(), steps: vec![step(Target::Any, Action::Drop)] }
}

pub fn cases(device: Side, profile: &Profile, seed: u64) -> impl Iterator<Item = Case> + use<> {
    let (mut rng, ideas) = (Rng::with_seed(seed), Ideas { device, profile }.by_class());
    let mut used = [0; CLASSES.len()];
    let mut turn = 0;
    (1..).map(move |number: usize| {
        let class = turn % CLASSES.len();
        let (class, steps) = match ideas[class].get(used[class]) {
            Some(idea) if !number.is_multiple_of(4) => {
                (used[class], turn) = (used[class] + 1, turn + 1);
                (class, idea.clone())
            }
            idea => {
                turn += usize::from(idea.is_none());
                mixture(&ideas, &mut rng)
            }
        };
        Case { name: format!("{number}-{}", CLASSES[class]), steps }
    })
}

/// One idea with its numbers shaken, and often a step of another.
fn mixture(ideas: &[Vec<Idea>], rng: &mut Rng) -> (usize, Idea) {
    let pick = |rng: &mut Rng| {
        let class = rng.usize(..ideas.len());
        (class, rng.choice(&ideas[class]).cloned().unwrap_or_default())
    };
    let (class, mut steps) = pick(rng);
    if rng.bool() {
        steps.extend(pick(rng).1.into_iter().take(1));
    }
    for step in &mut steps {
        match &mut step.action {
            Action::Patch { bytes, .. } | Action::Prefix(bytes) if rng.bool() => {
                let at = rng.usize(..bytes.len());
                bytes[at] = if rng.bool() { rng.u8(..) } else { bytes[at] ^ 1 << rng.u8(..8) };
            }
            Action::XorChecksum(value) | Action::SetChecksum(value) | Action::Flood { byte: value, .. } => {
                *value = rng.u8(1..)
            }
            Action::Cut(kept) => *kept = rng.u8(1..9),
            Action::DelayMs(ms) => *ms = rng.u16(..=*ms),
            _ => {}
        }
    }
    (class, steps)
}
