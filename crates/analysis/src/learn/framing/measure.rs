//! The one measure of an account: the bits that it takes to write the capture down with its help.
//!
//! An account pays for each rule, for each size that no rule foretells, and for each gap between its frames. It saves
//! the bytes that its check foretells, as far as they would have been a surprise. A repeat is no surprise. Whatever
//! chance can fit therefore costs as much as it saves, and of two accounts that fit, the simpler is the cheaper.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use model::counting::tally;

use super::layout::{Layout, Length, Placement, Size, continues_mark};
use super::view::{Coding, View};
use crate::learn::bits::log2;

pub const USUAL_STARTS: [u8; 16] =
    [0xAA, 0x55, 0xA5, 0x5A, 0x7E, 0xDD, 0xEB, 0x68, 0x3A, 0x46, 0xC0, 0x02, 0xFE, 0x7B, 0x24, 0xFA];
pub const USUAL_ENDS: [u8; 11] = [0x0D, 0x0A, 0x77, 0x16, 0x03, 0x7E, 0xC0, 0x55, 0xE5, 0x7D, 0x5A];
/// The marks of HDLC and SLIP, which stand at both ends of a frame.
pub const FLAGS: [u8; 2] = [0x7E, 0xC0];
/// The byte that tells a frame's size is among so many at the front.
const SELECTORS: usize = 8;
/// Gaps of one length that come so often are priced by how often they come.
const MANY_GAPS: usize = 32;
/// Line breaks may have a period of their own, so only so many of them count.
const TELLING_BREAKS: usize = 6;

/// A frame of an account, as a place in the [`View`].
#[derive(Clone, Debug)]
pub struct Piece {
    pub place: Range<usize>,
    pub padded_end: usize,
    /// The rule that gives its size.
    pub size: Size,
    /// The bits that its check saves.
    pub foretold: f32,
    /// No earlier frame has the same bytes.
    pub is_first: bool,
}

impl Piece {
    /// `places` are in order.
    pub fn all(view: &View, placement: &Placement, places: &[Range<usize>]) -> Vec<Self> {
        let (mut seen, mut columns) = (HashSet::new(), vec![[0; 256]; placement.check.size]);
        let piece = |place: &Range<usize>| {
            let (is_first, end) = (seen.insert(&view.bytes[place.clone()]), place.end - placement.closing);
            let (check, mut foretold) = (end - placement.check.size..end, 0.0);
            // Zero passes almost any check.
            if is_first && view.bytes[check.clone()].iter().any(|&byte| byte != 0) {
                for (at, column) in check.zip(&mut columns) {
                    // A byte that is much the same in every frame, as the top of a sum is, surprises nobody.
                    let times = &mut column[usize::from(view.bytes[at])];
                    foretold +=
                        view.surprise(at).min(if *times > 0 { log2(seen.len()) - log2(*times + 1) } else { 8.0 });
                    *times += 1;
                }
            }
            let (padded_end, size) = (placement.padded_end(place), Size::Fixed(place.len()));
            Self { place: place.clone(), padded_end, size, foretold, is_first }
        };
        places.iter().map(piece).collect()
    }
}

/// The entries of the measure, in bits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Saved by the check, less the price of naming it and its place.
    pub check: f32,
    /// Saved by marks that are usual, and by frames that start where lines or bursts do.
    pub edges: f32,
    /// Paid for the coding, for the rules of the sizes, and for saying which rule each frame follows.
    pub rules: f32,
    /// Paid for the gaps, and the part of that which leads to a frame that was not seen before.
    pub gaps: f32,
    pub gaps_before_news: f32,
    /// How far the marks and the breaks bear out the cuts. Rival accounts share this, so it ranks none of them.
    pub confirmed: f32,
}

impl Cost {
    /// All but what the marks add.
    pub fn of_cuts(view: &View, placement: &Placement, pieces: &[Piece]) -> Self {
        let mut cost = Self {
            check: pieces.iter().map(|piece| piece.foretold).sum::<f32>() - placement.price(),
            rules: view.coding.price() + sizes(view, placement, pieces).0,
            ..Self::default()
        };
        let (mut rest, mut gaps) = (pieces.iter().peekable(), Vec::new());
        for stretch in &view.stretches {
            let mut at = stretch.start;
            while let Some(piece) = rest.next_if(|piece| piece.place.start < stretch.end) {
                gaps.push((at..piece.place.start, piece.is_first && at > stretch.start));
                at = piece.padded_end;
            }
            gaps.push((at..stretch.end, false));
        }
        gaps.retain(|(gap, _)| !gap.is_empty());
        let (alike, mut seen) = (tally(gaps.iter().map(|(gap, _)| gap.len())), HashSet::new());
        for (gap, is_before_news) in &gaps {
            let bits = match alike[&gap.len()] {
                _ if !seen.insert(&view.bytes[gap.clone()]) => 1.0,
                // On a noisy line a gap is no surprise, or the few that pass the check by chance would earn a layout.
                times @ MANY_GAPS.. => {
                    (1.0 + log2(pieces.len() + gaps.len()) - log2(times)).min(3.0 + 2.0 * log2(gap.len()))
                }
                _ => 3.0 + 2.0 * log2(gap.len()),
            };
            cost.gaps += bits;
            cost.gaps_before_news += if *is_before_news { bits } else { 0.0 };
        }
        cost
    }

    /// `owners` has the index of each piece's layout.
    pub fn with_marks(mut self, view: &View, pieces: &[Piece], layouts: &[Layout], owners: &[usize]) -> Self {
        let (count, breaks) = (pieces.len().max(1) as f32, view.is_break.iter().filter(|&&is_break| is_break).count());
        let of_a_break = log2(view.bytes.len()) - log2(breaks);
        // Breaks inside frames show that something else makes them.
        let met = pieces.iter().filter(|piece| view.is_break[piece.place.start]).count();
        let telling = pieces.len().min(TELLING_BREAKS) as f32 * met as f32 / breaks.max(1) as f32;
        let mut is_known = vec![false; layouts.len()];
        for (piece, &owner) in pieces.iter().zip(owners) {
            let layout = &layouts[owner];
            let at_break = if view.is_break[piece.place.start] { of_a_break } else { 0.0 };
            self.edges += (at_break * telling - layout.price()) / count;
            let marks = layout.start_mark.iter().chain(&layout.end_mark).map(|&byte| view.rarity(byte));
            // A layout's first frame only shows what its marks are.
            let marks = if std::mem::replace(&mut is_known[owner], true) { marks.sum() } else { 0.0 };
            self.confirmed += if piece.is_first { (marks + at_break).min(2.0 + log2(piece.place.len())) } else { 0.0 };
        }
        self
    }

    pub fn total(&self) -> f32 {
        self.rules + self.gaps - self.check - self.edges
    }

    /// The evidence for the cuts alone, which is negative if only the check speaks for them.
    pub fn for_cuts(&self) -> f32 {
        self.confirmed - self.rules - self.gaps_before_news
    }
}

/// The price of the rules of the sizes and of each frame's choice among them, and the byte that best tells the choice.
pub fn sizes(view: &View, placement: &Placement, pieces: &[Piece]) -> (f32, Option<usize>) {
    let mut rules = BTreeMap::new();
    let mut number = |piece: &Piece| {
        let next = rules.len();
        *rules.entry(piece.size).or_insert(next)
    };
    let numbers: Vec<_> = pieces.iter().map(&mut number).collect();
    let ended = pieces.iter().filter(|piece| piece.is_first && piece.size == Size::Ended);
    // Where each message has a size of its own, a length in some of them is unusual, and chance offers many.
    let fixed = rules.keys().filter(|size| matches!(size, Size::Fixed(_))).count();
    let mixed = 4.0 * (fixed.saturating_sub(2).min(2) * (rules.len() - fixed)) as f32;
    let once = rules.keys().map(|size| size.price(placement)).sum::<f32>()
        + mixed
        + ended.map(|piece| log2(1 + placement.false_ends(&view.bytes[piece.place.clone()]))).sum::<f32>();
    if rules.len() <= 1 {
        return (once, None);
    }
    let mut table = vec![None::<usize>; 256 * rules.len()];
    let mut choices = |selector: Option<usize>| {
        let (mut pairs, mut totals) = (Vec::new(), [0; 256]);
        for (piece, number) in pieces.iter().zip(&numbers) {
            let value = selector.map_or(0, |at| usize::from(view.bytes[piece.place.start + at]));
            let pair = number * 256 + value;
            pairs.extend(table[pair].is_none().then_some(pair));
            *table[pair].get_or_insert(0) += usize::from(piece.is_first);
            totals[value] += usize::from(piece.is_first);
        }
        let each = |&pair: &usize| {
            let count = table[pair].take().unwrap_or(0);
            count as f32 * (log2(totals[pair % 256]) - log2(count))
        };
        // Each rule has paid for its first use.
        pairs.iter().map(each).sum::<f32>() + (pairs.len() - rules.len()) as f32 * log2(rules.len())
    };
    let room = pieces.iter().map(|piece| piece.place.len() - placement.tail()).min().unwrap_or(0);
    let byte = |piece: &Piece, at: usize| view.bytes[piece.place.start + at];
    let changing =
        (0..room.min(SELECTORS)).filter(|&at| pieces.iter().any(|piece| byte(piece, at) != byte(&pieces[0], at)));
    // The kind of a message is mostly the first byte that changes.
    let places = changing.zip(0..).map(|(at, rank)| (Some(at), 4.0 * rank as f32)).chain([(None, 0.5)]);
    let prices = places.map(|(selector, price)| (once + rules.len() as f32 + price + choices(selector), selector));
    prices.min_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default()
}

// The prices. Each is roughly how many bits it takes to pick the thing from those that protocols use.

impl Size {
    pub fn price(self, placement: &Placement) -> f32 {
        match self {
            Self::Fixed(size) => 2.0 + log2(size),
            Self::Ended => 16.0,
            Self::Counted(Length { bits, halves, others }) => {
                let form = match bits.count {
                    8 => 1.0,
                    16 => 2.0,
                    4 | 12 => 5.0,
                    _ => 8.0,
                };
                let (front, tail) = (bits.bytes().end as isize, placement.tail() as isize);
                let uncounted = match others - front - tail {
                    0 => 1.5,
                    _ if others == 0 => 3.0,
                    more if more == -tail => 2.5,
                    more => 7.0 + more.max(0) as f32 / 2.0,
                };
                log2(front as usize)
                    + (front - 7).max(0) as f32
                    + form
                    + uncounted
                    + if halves == 2 { 0.0 } else { 4.0 }
            }
        }
    }
}

impl Placement {
    pub fn price(&self) -> f32 {
        let padding = self.padding.map_or(0.0, |padding| 6.0 + log2(padding.block));
        self.check.rarity + padding + (self.opening + self.closing) as f32 / 2.0
    }
}

impl Layout {
    /// Against the same bytes as data, so a usual mark has a negative price.
    fn price(&self) -> f32 {
        let start = match self.start_mark[..] {
            [] => 5.0,
            // These take in the end of the frame before.
            [b'\r' | b'\n', ..] | [0x7E, 0x7E, ..] | [0xC0, 0xC0, ..] => 24.0,
            [first, ..] if USUAL_STARTS.contains(&first) => -4.0,
            [0xFF, 0x55 | 0xAA, ..] => -4.0,
            _ => 1.0,
        };
        let more = self.start_mark.windows(2).take(3).zip([-8.0, -2.0, -2.0]);
        let more = more.enumerate().map(|(at, (pair, price))| match pair {
            [0xFF, 0xFF] => -1.0,
            _ if continues_mark(pair[0], pair[1]) => price,
            // The bytes before a usual start are likelier the end of the frame before.
            _ if at > 0 && USUAL_STARTS.contains(&pair[1]) => 10.0,
            _ => -1.0,
        });
        let more: f32 = more.sum();
        let ends = self.end_mark.iter().rev().take(2).filter(|byte| USUAL_ENDS.contains(byte)).count();
        let closing = if self.end_mark.is_empty() { 10.0 } else { 2.0 } * (self.placement.closing - ends) as f32;
        start + more + closing - 3.0 * ends as f32 + self.placement.opening.saturating_sub(self.start_mark.len()) as f32
    }
}

impl Coding {
    pub fn price(&self) -> f32 {
        match self {
            Self::Plain | Self::Hex { .. } => 0.0,
            Self::Reversed => 6.0,
            // The escapes of HDLC and SLIP, and a doubled mark.
            Self::Escaped(table) if table.contains(&(0x7E, [0x7D, 0x5E])) || table.contains(&(0xC0, [0xDB, 0xDC])) => {
                2.0
            }
            Self::Escaped(table) if table.len() == 1 => 8.0,
            Self::Escaped(_) => 20.0,
        }
    }
}
