//! Finds the frames in a stream of bytes, knowing nothing of its protocol.
//!
//! A check finds windows, the windows that follow each other are frames, and frames show their marks and lengths.
//! The result is believed only if its checks hold far more often than chance and our freedom of choice could explain.

mod check;
mod layout;
mod sizes;
mod text;
mod tiling;
mod unusual;
mod view;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use super::bits::{commonest, log2, once_each, tally};
use check::{Check, Window};
use layout::{Layout, Seal};
use sizes::Size;
use view::{Coding, View};

pub use view::Wire;

/// The bits of evidence that must be left once every choice is paid for. Chance gives them once in a million captures.
const CONVINCING: f32 = 20.0;
/// The most bytes between a check and the range of the next.
const SPACING: usize = 10;
/// The most bytes between two frames that are taken for a preamble.
const SLACK: usize = 7;
/// The rarity, in bits, up to which a check is among the first to be tried.
const COMMON: f32 = 7.0;
/// So many pairs of a check and a spacing are worked out in full.
const FINALISTS: usize = 3;
const ESCAPES_TRIED: usize = 6;
/// A protocol may have so many different checks.
const SEALS: usize = 3;
const LAYOUTS: usize = crate::engine::described::limits::LAYOUTS;

/// What the search finds. The layouts follow from it and the bytes.
#[derive(Clone, Debug)]
pub struct Scheme {
    coding: Coding,
    seals: Vec<Seal>,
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

/// The frames that one check finds.
struct Trial {
    seal: Seal,
    layouts: Vec<Layout>,
    frames: Vec<Found>,
    evidence: f32,
    share: f32,
}

impl Trial {
    fn rank(&self) -> f32 {
        self.evidence.max(0.0) * self.share * self.share
    }

    fn is_convincing(&self) -> bool {
        self.evidence >= CONVINCING && (self.share >= 0.6 || self.share >= 0.15 && self.evidence >= 4.0 * CONVINCING)
    }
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
        Some(Self { coding, seals: vec![first.seal] })
    }

    /// Bytes that are left over may hold an escape that is rare, or frames with another check.
    pub fn completed(mut self, wire: &Wire) -> Self {
        if self.coding == Coding::Plain {
            let (coding, trial) = with_escapes(wire, sealed(&View::new(wire, Coding::Plain), self.seals[0]));
            (self.coding, self.seals[0]) = (coding, trial.seal);
        }
        while self.seals.len() < SEALS {
            let rest = left_over(wire, &self.apply(wire).frames);
            let view = (rest.size() * 25 >= wire.size()).then(|| View::new(&rest.varied_part(), self.coding.clone()));
            let Some(trial) = view.and_then(|view| best_trial(&view)).filter(Trial::is_convincing) else { break };
            self.seals.push(trial.seal);
        }
        self
    }

    pub fn apply(&self, wire: &Wire) -> Framing {
        let mut framing = Framing { coding: self.coding.clone(), layouts: Vec::new(), frames: Vec::new() };
        for &seal in &self.seals {
            let trial = sealed(&View::new(&left_over(wire, &framing.frames), self.coding.clone()), seal);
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
            framing.frames.sort_by_key(|found| found.place.start);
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

fn best_trial(view: &View) -> Option<Trial> {
    let mut usual = Check::usual();
    if matches!(view.coding, Coding::Hex { .. }) {
        usual.extend(Check::usual().into_iter().map(|check| Check { is_on_wire: true, ..check }));
    }
    // The commonest checks come first, the wide ones before the narrow, and the search ends once one explains enough.
    let round = |check: &Check| if check.rarity > COMMON { 2 } else { usize::from(check.size == 1) };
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
        if best
            .as_ref()
            .is_some_and(|best| best.is_convincing() && best.share >= if best.seal.check.size > 1 { 0.6 } else { 0.85 })
        {
            break;
        }
    }
    best
}

fn finalists(view: &View, checks: &[Check]) -> Vec<Trial> {
    let mut all = Vec::new();
    for check in checks {
        let windows = check.windows(view);
        let gains: Vec<_> = windows.iter().map(|window| tiling::plain_gain(check, window)).collect();
        for spacing in 0..=SPACING {
            let tiles = tiling::tile(&windows, &gains, spacing, 0);
            let sizes: BTreeSet<_> = tiles.iter().map(|tile| tile.end - tile.start).collect();
            let size_cost: f32 = sizes.iter().map(|&size| log2(size)).sum();
            let share = tiles.iter().map(|tile| tile.end - tile.start + spacing).sum::<usize>() as f32
                / view.bytes.len() as f32;
            let promise =
                (strength(check, &tiles, spacing).0 - size_cost - check.rarity - spacing as f32) * share.min(1.0);
            all.extend((promise > 0.0).then_some((promise, check, spacing, tiles)));
        }
    }
    all.sort_by(|one, other| other.0.total_cmp(&one.0));
    let trial = |(_, check, spacing, tiles): &(f32, &Check, usize, Vec<Window>)| {
        let opening = tiling::opening_bytes(view, tiles, *spacing);
        sealed(view, Seal { check: **check, opening, closing: spacing - opening })
    };
    all.iter().take(FINALISTS).map(trial).collect()
}

/// The bits of evidence in the checks of `tiles`, and the tiles that gave them. Each value counts once, since a frame
/// that repeats says nothing new. One that follows no other frame could have started anywhere, and so says less.
fn strength(check: &Check, tiles: &[Window], spacing: usize) -> (f32, Vec<usize>) {
    let mut values = HashSet::from([0]);
    let new: Vec<_> = (0..tiles.len()).filter(|&at| values.insert(tiles[at].value)).collect();
    let bits = |&at: &usize| {
        let stray = if at == 0 { 0 } else { tiles[at].start.saturating_sub(tiles[at - 1].end + spacing) };
        let freedom = if stray == 0 { 0.0 } else { (log2(stray) + 2.0).min(7.0) };
        check.strength(tiles[at].value).max(if check.size > 1 { 9.0 } else { 0.0 }) - freedom
    };
    (new.iter().map(bits).sum(), new)
}

/// Tiles three times: by the check alone, then also by how frames begin, and last by their layouts.
fn sealed(view: &View, seal: Seal) -> Trial {
    let (check, spacing) = (&seal.check, seal.opening + seal.closing);
    let place = |window: &Window| window.start - seal.opening..window.end + seal.closing;
    let mut windows = check.windows(view);
    windows.retain(|window| {
        let stretch = &view.stretches[view.stretches.partition_point(|stretch| stretch.end <= window.start)];
        window.start >= stretch.start + seal.opening
            && window.end + seal.closing <= stretch.end
            && place(window).len() >= 3
    });
    let tile = |windows: &[Window], more: &dyn Fn(&Window) -> f32| {
        let gains: Vec<_> = windows.iter().map(|window| tiling::plain_gain(check, window) + more(window)).collect();
        tiling::tile(windows, &gains, spacing, SLACK)
    };
    let tiles = tile(&windows, &tiling::opening_gain(view, &tile(&windows, &|_| 0.0), seal.opening));
    let bare =
        commonest(tiles.iter().map(|tile| view.is_bare[place(tile)].iter().take_while(|&&is_bare| is_bare).count()));
    // Many CRCs give zero for a frame with its own check, so a stray zero makes it one byte longer.
    let is_telling = |tile: &&Window| tile.value != 0 || check.strength(1) < 8.0;
    let frames: Vec<_> = tiles.iter().filter(is_telling).map(|tile| &view.bytes[place(tile)]).collect();
    let layouts = layout::layouts(&frames, seal, &view.coding, bare.map_or(0, |(bare, _)| bare));
    let layout_of = |window: &Window| {
        let (layout, is_bare) =
            (layouts.iter().position(|layout| layout.fits(&view.bytes[place(window)]))?, &view.is_bare[place(window)]);
        let marks = (layouts[layout].start_mark.len(), layouts[layout].end_mark.len());
        (!is_bare[marks.0..is_bare.len() - marks.1].contains(&true)).then_some(layout)
    };
    windows.retain(|window| layout_of(window).is_some());
    let opening_gain = tiling::opening_gain(view, &tiles, seal.opening);
    let tiles = tile(&windows, &|window| opening_gain(window) + 6.0);
    let found = |tile: &Window| {
        Some(Found {
            layout: layout_of(tile)?,
            place: view.on_wire(&place(tile)),
            bytes: view.bytes[place(tile)].into(),
        })
    };
    let frames: Vec<_> = tiles.iter().filter_map(found).collect();
    let (bits, new) = strength(check, &tiles, spacing);
    let choices = cost_of_sizes(&layouts, &new.iter().map(|&at| &frames[at]).collect::<Vec<_>>());
    let share = frames.iter().map(|found| found.place.len()).sum::<usize>() as f32 / view.sent.len().max(1) as f32;
    // Chance can be made to fit any number of frames, if each is given a size of its own. A real check has more to
    // spare. Where many frames share few values, as with a digit of text, each says only which of those it has.
    let different: Vec<_> =
        BTreeMap::from_iter(frames.iter().map(|found| (&found.bytes, found))).into_values().collect();
    let each =
        (bits / new.len().max(1) as f32).min(if different.len() > 2 * new.len() { log2(new.len()) } else { f32::MAX });
    let is_forced = cost_of_sizes(&layouts, &different) > 0.55 * each * different.len() as f32;
    let spare = if is_forced { 0.0 } else { bits - choices };
    // A check with a constant can also take in the end of the frame before.
    let starts_oddly = layouts.iter().any(|layout| matches!(layout.start_mark[..], [b'\r' | b'\n', ..]));
    let oddness = 1.0 + spacing as f32 / 2.0 + if starts_oddly { 8.0 } else { 0.0 };
    Trial { seal, layouts, frames, evidence: spare - check.rarity - oddness, share }
}

/// The bits that it takes to say where each frame ends: once for each rule, and again where no byte tells which applies.
fn cost_of_sizes(layouts: &[Layout], frames: &[&Found]) -> f32 {
    let rule = |found: &Found| {
        let Layout { size, end_mark, .. } = &layouts[found.layout];
        let marks = || found.bytes[1..].windows(end_mark.len()).filter(|bytes| bytes == end_mark).count();
        let is_told =
            matches!(size, Size::Counted(_)) || matches!(size, Size::Untold(_)) && !end_mark.is_empty() && marks() == 1;
        (found.layout, if is_told { None } else { Some(found.bytes.len()) })
    };
    let rules = tally(frames.iter().map(|found| rule(found)));
    let pairs = |at: usize| {
        tally(frames.iter().map(|found| (found.bytes.get(at), rule(found)))).into_keys().collect::<Vec<_>>()
    };
    let choices = |at: usize| {
        let options = tally(pairs(at).into_iter().map(|(byte, _)| byte));
        let within: f32 = frames.iter().map(|found| log2(options[&found.bytes.get(at)])).sum();
        within + options.values().sum::<usize>().saturating_sub(rules.len()) as f32 * log2(rules.len()) * 1.25
    };
    let once: f32 = rules
        .keys()
        .map(|(_, size)| size.map_or(if rules.len() == 1 { 8.0 } else { 10.0 }, |size| log2(size) + 2.0))
        .sum();
    once + (0..6).map(choices).fold(f32::INFINITY, f32::min)
}

/// Most frames need no escape, so the check is found without one. An escape is real if the check then explains more.
fn with_escapes(wire: &Wire, plain: Trial) -> (Coding, Trial) {
    let marks = plain.layouts.iter().flat_map(|layout| [layout.start_mark.first(), layout.end_mark.last()]);
    let (marks, seal) = (once_each(marks.flatten().copied()), plain.seal);
    let rest = left_over(wire, &plain.frames);
    let is_whole = rest
        .stretches
        .iter()
        .all(|rest| wire.stretches.iter().any(|all| all.start == rest.start || all.end == rest.end));
    let is_counted = plain.layouts.len() == 1 && !matches!(plain.layouts[0].size, Size::Untold(_));
    let shows_mark = |found: &&Found| found.bytes[1..found.bytes.len() - 1].iter().any(|byte| marks.contains(byte));
    let may_hide_marks = plain.frames.iter().filter(shows_mark).count() * 4 <= plain.frames.len();
    let mut best = (Coding::Plain, plain);
    if !(1..=2).contains(&marks.len()) || is_whole && is_counted {
        return best;
    }
    let mut escapes = if may_hide_marks { wire.escapes(&marks) } else { Vec::new() };
    // A real escape is in the frames that did not hold, or else it has at least spoilt many lengths.
    escapes.sort_by_cached_key(|coding| {
        std::cmp::Reverse((rest.uses(coding) * 100 / wire.uses(coding).max(1), wire.uses(coding)))
    });
    let doubled =
        marks.iter().map(|&mark| Coding::Escaped(vec![(mark, [mark; 2])])).filter(|coding| wire.uses(coding) > 0);
    for coding in doubled.chain(escapes).take(ESCAPES_TRIED) {
        let view = View::new(wire, coding);
        for is_on_wire in [false, true] {
            let trial = sealed(&view, Seal { check: Check { is_on_wire, ..seal.check }, ..seal });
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
