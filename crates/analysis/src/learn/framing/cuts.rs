//! Cuts a view into pieces that may be frames, with no help from a check: at the breaks, or at some likely mark.

use std::ops::Range;

use model::counting::{Order, commonest, once_each, ranked, tally};

use super::check::{LONGEST, Probe};
use super::layout::{Padding, Placement, SHORTEST};
use super::measure::USUAL_STARTS;
use super::view::{Coding, View};

/// A check is tried on so many different pieces, unless it holds in none of the few that are glanced at.
const TRIED: usize = 24;
const GLANCED: usize = 6;
/// The most bytes before its range, and after itself.
const OPENING: usize = 8;
const CLOSING: usize = 4;

pub struct Cut {
    pub pieces: Vec<Range<usize>>,
    /// Some that differ from each other.
    tried: Vec<Range<usize>>,
    pub paddings: Vec<Option<Padding>>,
}

pub fn all(view: &View) -> Vec<Cut> {
    let bytes = &view.bytes[..];
    let breaks: Vec<_> = (0..bytes.len()).filter(|&at| view.is_break[at]).collect();
    let mut marks = Vec::new();
    for size in [1, 2] {
        let opening = breaks.iter().filter_map(|&at| bytes.get(at..at + size));
        let common = ranked(bytes.windows(size));
        let usual = common.iter().filter(|(mark, _)| USUAL_STARTS.contains(&mark[0])).take(5);
        // A mark comes in every frame, and a frame is not much like the filling of another.
        let is_spaced = |(mark, count): &&(&[u8], usize)| {
            let sizes = tally(starts(view, mark).windows(2).map(|pair| pair[1] - pair[0]));
            sizes.keys().next().is_some_and(|&size| size > SHORTEST) && sizes.len() * 2 <= *count
        };
        let spaced = common.iter().take(64).filter(is_spaced).take(3);
        let likely = common.iter().take(4).chain(usual).chain(spaced).map(|(mark, _)| *mark);
        marks.extend(ranked(opening).iter().take(2).map(|(mark, _)| *mark).chain(likely));
    }
    let starts: Vec<_> = [breaks].into_iter().chain(marks.into_iter().map(|mark| starts(view, mark))).collect();
    once_each(&starts).into_iter().map(|starts| Cut::new(view, starts)).collect()
}

/// The places of a mark that do not overlap.
pub fn starts(view: &View, mark: &[u8]) -> Vec<usize> {
    memchr::memmem::find_iter(&view.bytes, mark).collect()
}

/// From each start to the next, or to the end of its stretch.
pub fn pieces(view: &View, starts: &[usize]) -> Vec<Range<usize>> {
    let ends = starts.iter().skip(1).copied().chain([usize::MAX]);
    let pieces = starts.iter().zip(ends).map(|(&start, end)| start..end.min(view.stretch_at(start).end));
    pieces.filter(|piece| (SHORTEST..=LONGEST[1]).contains(&piece.len())).collect()
}

impl Cut {
    fn new(view: &View, starts: &[usize]) -> Self {
        let pieces = pieces(view, starts);
        let mut tried = pieces.clone();
        tried.order_by_key(|piece| &view.bytes[piece.clone()]);
        tried.dedup_by_key(|piece| &view.bytes[piece.clone()]);
        let tried: Vec<_> = tried.iter().step_by(tried.len().div_ceil(TRIED).max(1)).cloned().collect();
        let ends = tried.iter().map(|piece| &view.bytes[piece.end - 2..piece.end]);
        let filling = commonest(ends.filter(|end| end[0] == end[1] || matches!(end[1], 0 | 0xFF)).map(|end| end[1]))
            .filter(|(_, count)| count * 4 >= tried.len() && matches!(view.coding, Coding::Plain | Coding::Reversed));
        let divides =
            |block: &usize| tried.iter().filter(|piece| piece.len() % block == 0).count() * 3 > tried.len() * 2;
        let blocks = (4..=64).filter(divides);
        let paddings = blocks.filter_map(|block| filling.map(|(byte, _)| Some(Padding { byte, block })));
        Self { paddings: [None].into_iter().chain(paddings).collect(), pieces, tried }
    }

    /// The places of the check that hold in a good part of the pieces, each with the bits that it promises to save.
    pub fn placements(&self, probe: &Probe) -> Vec<(f32, Placement)> {
        let share = self.pieces.iter().map(Range::len).sum::<usize>() as f32 / probe.view.bytes.len() as f32;
        let mut found = Vec::new();
        for (&padding, closing) in self.paddings.iter().flat_map(|it| (0..=CLOSING).map(move |closing| (it, closing))) {
            for opening in 0..=OPENING {
                let placement = Placement { check: probe.check, opening, closing, padding };
                let mut glance = self.tried.iter().step_by(self.tried.len().div_ceil(GLANCED).max(1));
                if glance.all(|piece| frame_in(probe, &placement, piece).is_none_or(|(_, value)| value == 0)) {
                    continue;
                }
                let values = self.tried.iter().filter_map(|piece| frame_in(probe, &placement, piece));
                let values: Vec<_> = values.map(|(_, value)| value).collect();
                if values.len() * 4 > self.tried.len() {
                    let saved: f32 = once_each(&values).into_iter().map(|&value| probe.check.strength(value)).sum();
                    let share = share * values.len() as f32 / self.tried.len() as f32;
                    found.push(((saved - placement.price()) * share * share, placement));
                }
            }
        }
        found
    }

    /// The pieces in which the check holds, without their padding.
    pub fn frames(&self, probe: &Probe, placement: &Placement) -> Vec<Range<usize>> {
        self.pieces.iter().filter_map(|piece| Some(frame_in(probe, placement, piece)?.0)).collect()
    }
}

/// The shortest frame that fills the piece once it is padded, and the value of its check.
fn frame_in(probe: &Probe, placement: &Placement, piece: &Range<usize>) -> Option<(Range<usize>, u64)> {
    let filled = placement.padding.map_or(0, |Padding { byte, block }| {
        probe.view.bytes[piece.clone()].iter().rev().take(block - 1).take_while(|&&last| last == byte).count()
    });
    let frames = (piece.end - filled..=piece.end).map(|end| piece.start..end);
    frames
        .filter(|frame| placement.padded_end(frame) == piece.end)
        .find_map(|frame| Some((frame.clone(), placement.value(probe, &frame)?)))
}
