//! Cases in order of likely yield. The classes take turns, each with its best ideas first, between seeded mixtures.

use fastrand::Rng;
use model::dialogue::Ideas;
use model::tamper::{Edit, Step, Target};

use super::case::FuzzCase;

pub fn matched() -> FuzzCase {
    FuzzCase { name: "control".into(), steps: Vec::new() }
}

pub fn silence() -> FuzzCase {
    FuzzCase { name: "silence".into(), steps: vec![Step::new(Target::Any, Edit::Drop)] }
}

pub fn cases(ideas: Ideas, seed: u64) -> impl Iterator<Item = FuzzCase> {
    let mut rng = Rng::with_seed(seed);
    let mut used = vec![0; ideas.classes.len()];
    let mut turn = 0;
    (1..).map(move |number: usize| {
        let class = turn % used.len();
        let (class, steps) = match ideas.classes[class].1.get(used[class]) {
            Some(idea) if !number.is_multiple_of(4) => {
                (used[class], turn) = (used[class] + 1, turn + 1);
                (class, idea.clone())
            }
            idea => {
                turn += usize::from(idea.is_none());
                mixture(&ideas, &mut rng)
            }
        };
        FuzzCase { name: format!("{number}-{}", ideas.classes[class].0), steps }
    })
}

/// One idea with its numbers shaken, and often a step of another.
fn mixture(ideas: &Ideas, rng: &mut Rng) -> (usize, Vec<Step>) {
    let pick = |rng: &mut Rng| {
        let class = rng.usize(..ideas.classes.len());
        (class, rng.choice(&ideas.classes[class].1).cloned().unwrap_or_default())
    };
    let (class, mut steps) = pick(rng);
    if rng.bool() {
        steps.extend(pick(rng).1.into_iter().take(1));
    }
    for step in &mut steps {
        match &mut step.edit {
            Edit::Patch { bytes, .. } | Edit::Prefix(bytes) if rng.bool() && !bytes.is_empty() => {
                let at = rng.usize(..bytes.len());
                bytes[at] = if rng.bool() { rng.u8(..) } else { bytes[at] ^ 1 << rng.u8(..8) };
            }
            Edit::XorChecksum(value) | Edit::SetChecksum(value) => *value = rng.u8(1..).into(),
            Edit::Flood { byte, .. } => *byte = rng.u8(1..),
            Edit::Cut(kept) => *kept = rng.u16(1..ideas.longest_frame.max(2)),
            Edit::DelayMs(ms) => *ms = rng.u16(..=*ms),
            _ => {}
        }
    }
    (class, steps)
}
