//! The frames that one check finds, and how far they can be believed.

use std::collections::{BTreeMap, HashSet};

use model::counting::{commonest, tally};

use super::check::{Checksum, Window};
use super::layout::{self, Layout, Placement};
use super::sizes::Size;
use super::view::View;
use super::{Found, tiling};
use crate::learn::bits::log2;

/// The bits of evidence that must be left once every choice is paid for.
const CONVINCING: f32 = 20.0;
/// The most bytes between two frames that are taken for a preamble.
const SLACK: usize = 7;

/// The frames that one check finds.
pub struct Trial {
    pub placement: Placement,
    pub layouts: Vec<Layout>,
    pub frames: Vec<Found>,
    pub evidence: f32,
    pub share: f32,
}

impl Trial {
    pub fn rank(&self) -> f32 {
        self.evidence.max(0.0) * self.share * self.share
    }

    pub fn is_convincing(&self) -> bool {
        self.evidence >= CONVINCING && (self.share >= 0.6 || self.share >= 0.15 && self.evidence >= 4.0 * CONVINCING)
    }
}

/// The bits of evidence in the checks of `tiles`, and the tiles that gave them. Each value counts once, since a frame
/// that repeats says nothing new. One that follows no other frame could have started anywhere, and so says less.
pub fn strength(view: &View, check: &Checksum, tiles: &[Window], spacing: usize) -> (f32, Vec<usize>) {
    let mut values = HashSet::from([0]);
    // Bytes that only repeat can be cut in many ways, and each way ends in another value.
    let is_new = |tile: &Window| view.is_new[tile.end - 1] && values.insert(tile.value);
    let new: Vec<_> = tiles.iter().map(is_new).enumerate().filter_map(|(at, is_new)| is_new.then_some(at)).collect();
    let bits = |&at: &usize| {
        let stray = if at == 0 { 0 } else { tiles[at].start.saturating_sub(tiles[at - 1].end + spacing) };
        let freedom = if stray == 0 { 0.0 } else { (log2(stray) + 2.0).min(7.0) };
        check.strength(tiles[at].value).max(if check.size > 1 { 9.0 } else { 0.0 }) - freedom
    };
    (new.iter().map(bits).sum(), new)
}

/// Tiles three times: by the check alone, then also by how frames begin, and last by their layouts.
pub fn try_placement(view: &View, placement: Placement) -> Trial {
    let (check, spacing) = (&placement.check, placement.opening + placement.closing);
    let place = |window: &Window| window.start - placement.opening..window.end + placement.closing;
    let mut windows = check.windows(view);
    windows.retain(|window| {
        let stretch = &view.stretches[view.stretches.partition_point(|stretch| stretch.end <= window.start)];
        window.start >= stretch.start + placement.opening
            && window.end + placement.closing <= stretch.end
            && place(window).len() >= 3
    });
    let tile = |windows: &[Window], more: &dyn Fn(&Window) -> f32| {
        let gains: Vec<_> = windows.iter().map(|window| tiling::plain_gain(check, window) + more(window)).collect();
        tiling::tile(windows, &gains, spacing, SLACK)
    };
    let tiles = tile(&windows, &tiling::opening_gain(view, &tile(&windows, &|_| 0.0), placement.opening));
    let bare =
        commonest(tiles.iter().map(|tile| view.is_bare[place(tile)].iter().take_while(|&&is_bare| is_bare).count()));
    // Many CRCs give zero for a frame with its own check, so a stray zero makes it one byte longer.
    let is_telling = |tile: &&Window| tile.value != 0 || check.strength(1) < 8.0;
    let frames: Vec<_> = tiles.iter().filter(is_telling).map(|tile| &view.bytes[place(tile)]).collect();
    let layouts = layout::layouts(&frames, placement, &view.coding, bare.map_or(0, |(bare, _)| bare));
    let layout_of = |window: &Window| {
        let (layout, is_bare) =
            (layouts.iter().position(|layout| layout.fits(&view.bytes[place(window)]))?, &view.is_bare[place(window)]);
        let marks = (layouts[layout].start_mark.len(), layouts[layout].end_mark.len());
        (!is_bare[marks.0..is_bare.len() - marks.1].contains(&true)).then_some(layout)
    };
    windows.retain(|window| layout_of(window).is_some());
    let opening_gain = tiling::opening_gain(view, &tiles, placement.opening);
    let tiles = tile(&windows, &|window| opening_gain(window) + 6.0);
    let found = |tile: &Window| {
        Some(Found {
            layout: layout_of(tile)?,
            place: view.on_wire(&place(tile)),
            bytes: view.bytes[place(tile)].into(),
        })
    };
    let frames: Vec<_> = tiles.iter().filter_map(found).collect();
    let (bits, new) = strength(view, check, &tiles, spacing);
    let choices = cost_of_sizes(&layouts, &new.iter().map(|&at| &frames[at]).collect::<Vec<_>>());
    let share = frames.iter().map(|found| found.place.len()).sum::<usize>() as f32 / view.sent.len().max(1) as f32;
    // Chance can be made to fit any number of frames, if each is given a size of its own. A real check has more to
    // spare. Where many frames share few values, as with a digit of text, each says only which of those it has.
    let mut different = BTreeMap::new();
    different.extend(frames.iter().map(|found| (&found.bytes, found)));
    let different: Vec<_> = different.into_values().collect();
    let each =
        (bits / new.len().max(1) as f32).min(if different.len() > 2 * new.len() { log2(new.len()) } else { f32::MAX });
    let is_forced = cost_of_sizes(&layouts, &different) > 0.55 * each * different.len() as f32;
    let surplus = if is_forced { 0.0 } else { bits - choices };
    // A check with a constant can also take in the end of the frame before.
    let starts_oddly = layouts.iter().any(|layout| matches!(layout.start_mark[..], [b'\r' | b'\n', ..]));
    let oddness = 1.0 + spacing as f32 / 2.0 + if starts_oddly { 8.0 } else { 0.0 };
    Trial { placement, layouts, frames, evidence: surplus - check.rarity - oddness, share }
}

/// The bits that it takes to say where each frame ends: once for each rule, and again where no byte tells which applies.
fn cost_of_sizes(layouts: &[Layout], frames: &[&Found]) -> f32 {
    let rule = |found: &Found| {
        let Layout { size, end_mark, .. } = &layouts[found.layout];
        let marks = || found.bytes[1..].windows(end_mark.len()).filter(|bytes| bytes == end_mark).count();
        let is_explicit = matches!(size, Size::Counted(_))
            || matches!(size, Size::Implicit(_)) && !end_mark.is_empty() && marks() == 1;
        (found.layout, if is_explicit { None } else { Some(found.bytes.len()) })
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
