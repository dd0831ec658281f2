//! Tries checks, spacings and escapes, the likeliest first.

use model::counting::{Order, once_each, set_of};

use super::check::{Checksum, Window};
use super::layout::Placement;
use super::sizes::Size;
use super::trial::{Trial, strength, try_placement};
use super::view::{Coding, View, Wire};
use super::{Found, left_over, tiling, unusual};
use crate::learn::bits::log2;

/// The most bytes between a check and the range of the next.
const SPACING: usize = 10;
/// The rarity, in bits, up to which a check is among the first to be tried.
const COMMON: f32 = 7.0;
/// So many pairs of a check and a spacing are worked out in full.
const FINALISTS: usize = 3;
const ESCAPES_TRIED: usize = 6;

pub fn best_trial(view: &View) -> Option<Trial> {
    let mut usual = Checksum::usual();
    if matches!(view.coding, Coding::Hex { .. }) {
        usual.extend(Checksum::usual().into_iter().map(|check| Checksum { is_on_wire: true, ..check }));
    }
    // The commonest checks come first, the wide ones before the narrow, and the search ends once one explains enough.
    let round = |check: &Checksum| if check.rarity > COMMON { 2 } else { usize::from(check.size == 1) };
    let mut best = None::<Trial>;
    // Chance gives narrow checks a great many windows, and bytes with no structure are not worth that time.
    let rounds = if view.looks_random() {
        1
    } else if view.coding == Coding::Reversed {
        2
    } else {
        4
    };
    for number in 0..rounds {
        let checks = if number < 3 {
            usual.extract_if(.., |check| round(check) == number).collect()
        } else {
            unusual::checks(view)
        };
        let trials = best.into_iter().chain(finalists(view, &checks));
        best = trials.reduce(|best, trial| if trial.rank() > best.rank() { trial } else { best });
        if best.as_ref().is_some_and(|best| {
            best.is_convincing() && best.share >= if best.placement.check.size > 1 { 0.6 } else { 0.85 }
        }) {
            break;
        }
    }
    best
}

fn finalists(view: &View, checks: &[Checksum]) -> Vec<Trial> {
    let mut all = Vec::new();
    for check in checks {
        let windows = check.windows(view);
        let gains: Vec<_> = windows.iter().map(|window| tiling::plain_gain(check, window)).collect();
        for spacing in 0..=SPACING {
            let tiles = tiling::tile(&windows, &gains, spacing, 0);
            let sizes = set_of(tiles.iter().map(|tile| tile.end - tile.start));
            let size_cost: f32 = sizes.iter().map(|&size| log2(size)).sum();
            let share = tiles.iter().map(|tile| tile.end - tile.start + spacing).sum::<usize>() as f32
                / view.bytes.len() as f32;
            let promise =
                (strength(view, check, &tiles, spacing).0 - size_cost - check.rarity - spacing as f32) * share.min(1.0);
            all.extend((promise > 0.0).then_some((promise, check, spacing, tiles)));
        }
    }
    all.order_by(|one, other| other.0.total_cmp(&one.0));
    let trial = |(_, check, spacing, tiles): &(f32, &Checksum, usize, Vec<Window>)| {
        let opening = tiling::opening_bytes(view, tiles, *spacing);
        try_placement(view, Placement { check: **check, opening, closing: spacing - opening })
    };
    all.iter().take(FINALISTS).map(trial).collect()
}

/// Most frames need no escape, so the check is found without one. An escape is real if the check then explains more.
pub fn with_escapes(wire: &Wire, plain: Trial) -> (Coding, Trial) {
    let marks = plain.layouts.iter().flat_map(|layout| [layout.start_mark.first(), layout.end_mark.last()]);
    let (marks, placement) = (once_each(marks.flatten().copied()), plain.placement);
    let rest = left_over(wire, &plain.frames);
    let is_whole = rest
        .stretches
        .iter()
        .all(|rest| wire.stretches.iter().any(|all| all.start == rest.start || all.end == rest.end));
    let is_counted = plain.layouts.len() == 1 && !matches!(plain.layouts[0].size, Size::Implicit(_));
    let shows_mark = |found: &&Found| found.bytes[1..found.bytes.len() - 1].iter().any(|byte| marks.contains(byte));
    let may_hide_marks = plain.frames.iter().filter(shows_mark).count() * 4 <= plain.frames.len();
    let mut best = (Coding::Plain, plain);
    if !(1..=2).contains(&marks.len()) || is_whole && is_counted {
        return best;
    }
    let escapes = if may_hide_marks { wire.escapes(&marks) } else { Vec::new() };
    // A real escape is in the frames that did not hold, or else it has at least spoilt many lengths.
    let with_use = |coding| {
        let uses = wire.uses(&coding);
        ((rest.uses(&coding) * 100 / uses.max(1), uses), coding)
    };
    let mut escapes: Vec<_> = escapes.into_iter().map(with_use).collect();
    escapes.order_by_key(|(uses, _)| std::cmp::Reverse(*uses));
    let doubled =
        marks.iter().map(|&mark| Coding::Escaped(vec![(mark, [mark; 2])])).filter(|coding| wire.uses(coding) > 0);
    for coding in doubled.chain(escapes.into_iter().map(|(_, coding)| coding)).take(ESCAPES_TRIED) {
        let view = View::new(wire, coding);
        for is_on_wire in [false, true] {
            let trial =
                try_placement(&view, Placement { check: Checksum { is_on_wire, ..placement.check }, ..placement });
            let is_simpler = trial.share == best.1.share && trial.evidence > best.1.evidence + 4.0;
            // One more frame may be chance, unless it is the last that was missing.
            let is_no_accident = trial.share >= 0.97 || trial.frames.len() > best.1.frames.len() + 2;
            let explains_more =
                is_no_accident && trial.share > best.1.share && trial.layouts.len() <= best.1.layouts.len();
            let is_mark_hidden = trial.frames.len() >= best.1.frames.len()
                && trial.frames.iter().any(|found| found.place.len() > found.bytes.len());
            if is_mark_hidden && (explains_more || is_simpler) {
                best = (view.coding.clone(), trial);
            }
        }
        if best.0 != Coding::Plain && best.1.share >= 0.995 {
            break;
        }
    }
    best
}
