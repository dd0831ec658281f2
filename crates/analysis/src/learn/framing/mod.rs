//! Finds the frames in a stream of bytes, knowing nothing of its protocol.
//!
//! A check finds windows, the windows that follow each other are frames, and frames show their marks and lengths.
//! The result is believed only if its checks hold far more often than chance and our freedom of choice could explain.

pub mod check;
mod layout;
mod search;
mod sizes;
mod text;
mod tiling;
mod trial;
mod unusual;
mod view;

use std::ops::Range;

use layout::{Layout, Placement};
use model::counting::{Order, once_each};
use search::{best_trial, with_escapes};
use trial::{Trial, try_placement};
pub use view::Wire;
use view::{Coding, View};

/// A protocol may have so many different checks.
const MOST_CHECKS: usize = 3;
const LAYOUTS: usize = describe::limits::LAYOUTS;

/// What the search finds. The layouts follow from it and the bytes.
#[derive(Clone, Debug)]
pub struct Scheme {
    coding: Coding,
    placements: Vec<Placement>,
}

pub struct Framing {
    coding: Coding,
    layouts: Vec<Layout>,
    pub frames: Vec<Found>,
}

pub struct Found {
    pub layout: usize,
    /// Its place in the [`Wire`], and its bytes with the coding undone.
    pub place: Range<usize>,
    pub bytes: Vec<u8>,
}

impl Scheme {
    pub fn search(wire: &Wire) -> Option<Self> {
        let part = wire.varied_part();
        let is_lower = part.bytes.iter().filter(|byte| byte.is_ascii_lowercase()).count() * 50 > part.bytes.len();
        let codings = part.is_hex_text().then_some(Coding::Hex { is_lower }).into_iter();
        let (coding, first) = codings.chain([Coding::Plain, Coding::Reversed]).find_map(|coding| {
            let trial = best_trial(&View::new(&part, coding.clone()))?;
            let (coding, trial) = if coding == Coding::Plain && trial.evidence > 0.0 {
                with_escapes(&part, trial)
            } else {
                (coding, trial)
            };
            trial.is_convincing().then_some((coding, trial))
        })?;
        Some(Self { coding, placements: vec![first.placement] })
    }

    /// Bytes that are left over may hold an escape that is rare, or frames with another check.
    pub fn completed(mut self, wire: &Wire) -> Self {
        if self.coding == Coding::Plain {
            let (coding, trial) =
                with_escapes(wire, try_placement(&View::new(wire, Coding::Plain), self.placements[0]));
            (self.coding, self.placements[0]) = (coding, trial.placement);
        }
        while self.placements.len() < MOST_CHECKS {
            let rest = left_over(wire, &self.apply(wire).frames);
            let view = (rest.size() * 25 >= wire.size()).then(|| View::new(&rest.varied_part(), self.coding.clone()));
            let Some(trial) = view.and_then(|view| best_trial(&view)).filter(Trial::is_convincing) else { break };
            self.placements.push(trial.placement);
        }
        self
    }

    pub fn apply(&self, wire: &Wire) -> Framing {
        let mut framing = Framing { coding: self.coding.clone(), layouts: Vec::new(), frames: Vec::new() };
        for &placement in &self.placements {
            let trial = try_placement(&View::new(&left_over(wire, &framing.frames), self.coding.clone()), placement);
            for used in once_each(trial.frames.iter().map(|found| found.layout))
                .into_iter()
                .take(LAYOUTS - framing.layouts.len())
            {
                let own = trial.frames.iter().filter(|found| found.layout == used);
                let layout = framing.layouts.len();
                framing.frames.extend(own.map(|found| Found {
                    layout,
                    place: found.place.clone(),
                    bytes: found.bytes.clone(),
                }));
                framing.layouts.push(trial.layouts[used].clone());
            }
            framing.frames.order_by_key(|found| found.place.start);
        }
        framing
    }
}

fn left_over(wire: &Wire, frames: &[Found]) -> Wire {
    let (mut rest, mut places) = (wire.only(Vec::new()), frames.iter().map(|found| &found.place).peekable());
    for stretch in &wire.stretches {
        let mut at = stretch.start;
        while let Some(place) = places.next_if(|place| place.start < stretch.end) {
            rest.stretches.push(at..place.start);
            rest.breaks.extend([place.start, place.end]);
            at = place.end;
        }
        rest.stretches.push(at..stretch.end);
    }
    rest.stretches.retain(|stretch| stretch.len() >= 3);
    rest
}
