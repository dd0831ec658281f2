//! One account of a capture: a coding, a check or none, the layouts, the frames that they give, and its measure.

use std::ops::Range;

use model::counting::{Order, commonest, set_of, tally};

use super::check::{LONGEST, Probe, Window};
use super::layout::{self, Layout, Placement, Size, continues_mark};
use super::measure::{Cost, Piece};
use super::sizes::{Sizer, is_flanked};
use super::view::{Coding, View, Wire};
use super::{cuts, grouping, tiling};
use crate::learn::bits::log2;

/// The bits of evidence that must be left once every choice is paid for.
const CONVINCING: f32 = 20.0;
/// So many of them may come from marks and breaks, and not from the check.
const FROM_CUTS: f32 = 4.0;
/// Without a check, the marks or the breaks must save so much, or a length must show where the frames start.
const ANCHORED: f32 = 7.0;
/// The most bytes between two frames that are taken for a preamble.
const SLACK: usize = 7;
/// On a quiet line, fewer frames than this are beside a gap.
const QUIET: usize = 64;

#[derive(Clone)]
pub struct Account {
    pub coding: Coding,
    pub placement: Placement,
    pub layouts: Vec<Layout>,
    pub frames: Vec<Found>,
    pub cost: Cost,
    /// Of the bytes, those that are in its frames.
    pub share: f32,
    /// Where its frames lie in the view, without their padding.
    pub places: Vec<Range<usize>>,
}

/// A frame that an account has found.
#[derive(Clone)]
pub struct Found {
    pub layout: usize,
    /// Its place in the [`Wire`], and its bytes with the coding undone and without padding.
    pub place: Range<usize>,
    pub bytes: Vec<u8>,
}

impl Account {
    /// The cheapest account of the frames at these places. `favour` is as for a [`Sizer`].
    pub fn of(view: &View, placement: Placement, places: &[Range<usize>], favour: f32) -> Self {
        let pieces = without_strays(view, &placement, Piece::all(view, &placement, places));
        let pieces = Sizer { view, placement: &placement, favour }.settle(pieces);
        // Which frame comes first may have changed.
        let places: Vec<_> = pieces.iter().map(|piece| piece.place.clone()).collect();
        let anew = Piece::all(view, &placement, &places).into_iter().zip(&pieces);
        let pieces: Vec<_> = anew.map(|(anew, piece)| Piece { size: piece.size, ..anew }).collect();
        let (layouts, owners) = grouping::layouts(view, placement, &pieces);

        let cost = Cost::of_cuts(view, &placement, &pieces).with_marks(view, &pieces, &layouts, &owners);
        let found = |(piece, layout): (&Piece, usize)| Found {
            layout,
            place: view.on_wire(&(piece.place.start..piece.padded_end)),
            bytes: view.bytes[piece.place.clone()].into(),
        };
        let frames: Vec<_> = pieces.iter().zip(owners).map(found).collect();
        let share = frames.iter().map(|found| found.place.len()).sum::<usize>() as f32 / view.sent.len().max(1) as f32;
        Self { coding: view.coding.clone(), placement, layouts, frames, cost, share, places }
    }

    /// From the windows of a check, with their `gains`. They are tiled by the check alone, and then also by how frames begin.
    pub fn tiled(probe: &Probe, gains: &[f32], placement: Placement) -> Self {
        let framed = probe.windows().iter().zip(gains.iter().copied());
        let framed = framed.filter_map(|(window, gain)| Some((frame_around(probe, &placement, window)?, gain)));
        let mut framed: Vec<_> = framed.collect();
        let starts: Vec<_> = tile(probe.view, &placement, &framed).iter().map(|place| place.start).collect();
        let opening_gain = tiling::opening_gain(probe.view, &starts);
        framed.iter_mut().for_each(|(place, gain)| *gain += opening_gain(place.start));
        Self::of(probe.view, placement, &tile(probe.view, &placement, &framed), 0.0)
    }

    /// The places where a frame of one of `layouts` fits, each with its gain.
    fn fitting(&self, probe: &Probe, layouts: &[Layout]) -> Vec<(Range<usize>, f32)> {
        let (view, placement, mut places) = (probe.view, &self.placement, Vec::new());
        let longest = LONGEST[1] + placement.opening + placement.closing;
        for (start, end) in view.stretches.iter().flat_map(|stretch| stretch.clone().map(|start| (start, stretch.end)))
        {
            let bytes = &view.bytes[start..end.min(start + longest)];
            for (size, uses) in layouts.iter().flat_map(|layout| layout.sizes_at(bytes)) {
                let place = start..start + size;
                if let Some(value) = placement.value(probe, &place).filter(|_| is_whole(view, placement, &place)) {
                    // Without a check, only the bytes that it covers speak for a frame.
                    let gain = match placement.is_checked() {
                        true => 9.0 + probe.check.strength(value) + size as f32 / 4.0,
                        false => 2.0 * size as f32,
                    };
                    places.push((place, gain + log2(uses) - log2(self.frames.len())));
                }
            }
        }
        places
    }

    /// The same frames with their starts and their ends moved by so many bytes, and the check's range left where it is.
    pub fn moved(&self, probe: &Probe, start: isize, end: isize) -> Option<Self> {
        let Placement { opening, closing, .. } = self.placement;
        let (opening, closing) = (opening.checked_add_signed(-start)?, closing.checked_add_signed(end)?);
        let (placement, mut last_end) = (Placement { opening, closing, ..self.placement }, 0);
        let mut places = self.moved_places(probe.view, start, end);
        places.retain(|place| {
            is_whole(probe.view, &placement, place)
                && std::mem::replace(&mut last_end, placement.padded_end(place)) <= place.start
        });
        (places.len() * 2 > self.places.len())
            .then(|| Self::of(probe.view, placement, &places, 0.0).regrown(probe, 0.0))
    }

    pub fn moved_places(&self, view: &View, start: isize, end: isize) -> Vec<Range<usize>> {
        let moved =
            |place: &Range<usize>| Some(place.start.checked_add_signed(start)?..place.end.checked_add_signed(end)?);
        let is_inside = |place: &Range<usize>| place.len() >= layout::SHORTEST && place.end <= view.bytes.len();
        self.places.iter().filter_map(moved).filter(is_inside).collect()
    }

    /// Does without each layout that the others can stand in for, as where a check holds inside a frame by chance.
    pub fn pruned(self, probe: &Probe) -> Self {
        let without = |dropped: usize| {
            let mut layouts: Vec<_> =
                self.layouts.iter().map(|layout| Layout { guard: None, ..layout.clone() }).collect();
            layouts.remove(dropped);
            Self::of(
                probe.view,
                self.placement,
                &tile(probe.view, &self.placement, &self.fitting(probe, &layouts)),
                0.0,
            )
        };
        let indices = 0..if self.layouts.len() > 1 && self.is_convincing() { self.layouts.len() } else { 0 };
        match indices.map(without).find(|other| other.bits() < self.bits() && other.share >= 0.95 * self.share) {
            Some(simpler) if simpler.layouts.len() < self.layouts.len() => simpler.pruned(probe),
            _ => self,
        }
    }

    /// Cuts a view anew. Frames of the known layouts come first, and those of other sizes may fill the room between.
    pub fn regrown(&self, probe: &Probe, favour: f32) -> Self {
        let (view, placement) = (probe.view, Placement { check: probe.check, ..self.placement });
        let mut places = self.fitting(probe, &self.layouts);
        let starts: Vec<_> = tile(view, &placement, &places).iter().map(|place| place.start).collect();
        if placement.is_checked() {
            let other =
                |window| Some((frame_around(probe, &placement, window)?, tiling::plain_gain(&probe.check, window)));
            places.extend(probe.windows().iter().filter_map(other));
            let opening_gain = tiling::opening_gain(view, &starts);
            places.iter_mut().for_each(|(place, gain)| *gain += opening_gain(place.start));
        } else if let [Layout { start_mark, selector: Some(_), .. }] = &self.layouts[..]
            && !start_mark.is_empty()
        {
            let is_new =
                |piece: &Range<usize>| starts.binary_search(&piece.start).is_err() && is_whole(view, &placement, piece);
            let others = cuts::pieces(view, &cuts::starts(view, start_mark)).into_iter().filter(is_new);
            places.extend(others.map(|piece| (piece.clone(), piece.len() as f32 - log2(self.frames.len()))));
        }
        places.order_by_key(|(place, _)| place.start);
        Self::of(view, placement, &tile(view, &placement, &places), favour)
    }

    pub fn bits(&self) -> f32 {
        self.cost.total()
    }

    /// The bits by which it beats chance.
    pub fn evidence(&self) -> f32 {
        let Cost { check, .. } = self.cost;
        if self.placement.is_checked() { check + self.cost.for_cuts().min(FROM_CUTS) } else { self.cost.for_cuts() }
    }

    pub fn is_convincing(&self) -> bool {
        let evidence = self.evidence();
        if self.placement.is_checked() {
            return evidence >= CONVINCING && (self.share >= 0.6 || self.share >= 0.15 && evidence >= 4.0 * CONVINCING);
        }
        // Any constant in frames of one size would do for a mark, so something must show which is the real one.
        let marks = set_of(self.layouts.iter().filter_map(|layout| layout.start_mark.first()));
        let longest = self.frames.iter().map(|found| found.bytes.len()).max().unwrap_or(0);
        let is_anchored = self.cost.edges >= ANCHORED.max(2.0 + log2(longest)) || self.has_telling_length();
        evidence >= CONVINCING && self.share >= 0.8 && marks.len() == self.layouts.len() && is_anchored
    }

    /// Whether most frames hold the very bytes that stand between two of them, and so are several.
    pub fn is_glued(&self) -> bool {
        let holds_seam = |found: &&Found| {
            let Layout { start_mark, end_mark, .. } = &self.layouts[found.layout];
            // The rest of the mark may only be the kind of the first of them.
            let sure = start_mark.windows(2).take_while(|pair| continues_mark(pair[0], pair[1])).count() + 1;
            let seam = [end_mark, &start_mark[..sure.min(start_mark.len())]].concat();
            start_mark.len() + end_mark.len() > 1 && memchr::memmem::find(&found.bytes[1..], &seam).is_some()
        };
        self.frames.iter().filter(holds_seam).count() * 4 > self.frames.len() * 3
    }

    /// Whether every frame has a length, and they differ.
    pub fn has_telling_length(&self) -> bool {
        self.layouts.iter().all(|layout| matches!(layout.size(), Some(Size::Counted(_))))
            && set_of(self.frames.iter().map(|found| found.bytes.len())).len() > self.layouts.len()
    }
}

/// The frame whose check has this window, if it is all there.
fn frame_around(probe: &Probe, placement: &Placement, window: &Window) -> Option<Range<usize>> {
    let place = window.start.checked_sub(placement.opening)?..window.end + placement.closing;
    let is_long_enough = place.len() >= layout::SHORTEST;
    (is_long_enough && is_whole(probe.view, placement, &place)).then_some(place)
}

/// Whether a frame and its padding lie in one stretch, with every byte between its marks in the coding.
pub fn is_whole(view: &View, placement: &Placement, place: &Range<usize>) -> bool {
    let end = placement.padded_end(place);
    let is_coded = || {
        let inner = &view.is_bare[place.start..place.end - placement.closing];
        !inner.iter().skip_while(|&&is_bare| is_bare).any(|&is_bare| is_bare)
    };
    end <= view.stretch_at(place.start).end
        && placement.padding.is_none_or(|padding| view.bytes[place.end..end].iter().all(|&byte| byte == padding.byte))
        && (matches!(view.coding, Coding::Plain | Coding::Reversed) || is_coded())
}

/// Of some places with their gains, in order, the best that do not overlap.
fn tile(view: &View, placement: &Placement, places: &[(Range<usize>, f32)]) -> Vec<Range<usize>> {
    let window = |place: &Range<usize>| Window {
        start: place.start,
        end: placement.padded_end(place),
        value: 0,
        stretch_end: view.stretch_at(place.start).end,
    };
    let (windows, gains): (Vec<_>, Vec<_>) = places.iter().map(|(place, gain)| (window(place), *gain)).unzip();
    tiling::tile(&windows, &gains, 0, SLACK).into_iter().map(|at| places[at].0.clone()).collect()
}

/// Where nearly all frames have one byte of a mark in common, the rare others are damaged or there by chance, unless
/// the check covers that byte and speaks strongly for them.
fn without_strays(view: &View, placement: &Placement, mut pieces: Vec<Piece>) -> Vec<Piece> {
    let usual = |pieces: &[Piece], place: &dyn Fn(&Piece) -> usize| {
        commonest(pieces.iter().map(|piece| view.bytes[place(piece)])).filter(|(_, most)| most * 4 >= pieces.len() * 3)
    };
    let keep = |pieces: &mut Vec<Piece>, place: &dyn Fn(&Piece) -> usize, is_covered: bool| {
        let counts = tally(pieces.iter().map(|piece| view.bytes[place(piece)]));
        // Among many gaps, chance fills some exactly.
        let is_quiet = (0..pieces.len()).filter(|&at| !is_flanked(view, pieces, at)).count() < QUIET;
        let is_real = |&at: &usize| {
            counts[&view.bytes[place(&pieces[at])]] > 1.max(pieces.len() / 30)
                || is_covered && (pieces[at].foretold > 12.0 || is_quiet && is_flanked(view, pieces, at))
        };
        if usual(pieces, place).is_some() {
            *pieces = (0..pieces.len()).filter(is_real).map(|at| pieces[at].clone()).collect();
        }
    };
    let mut last = None;
    for at in 0..layout::SHORTEST {
        let byte = usual(&pieces, &|piece| piece.place.start + at).map(|(byte, _)| byte);
        if at > 0 && !last.zip(byte).is_some_and(|(last, byte)| continues_mark(last, byte)) {
            break;
        }
        keep(&mut pieces, &|piece| piece.place.start + at, placement.is_checked() && at >= placement.opening);
        last = byte;
    }
    (1..=placement.closing).for_each(|back| keep(&mut pieces, &|piece| piece.place.end - back, false));
    pieces
}

/// The bytes that are in none of the `frames`.
pub fn left_over(wire: &Wire, frames: &[Found]) -> Wire {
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
    rest.stretches.retain(|stretch| stretch.len() >= layout::SHORTEST);
    rest
}
