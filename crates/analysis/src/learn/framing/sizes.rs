//! Works out how a receiver would know where each frame ends. Rules are proposed here, and the measure picks.

use std::collections::{BTreeMap, HashMap};

use model::counting::{Order, commonest, constant, ranked, set_of, tally};

use super::layout::{Length, Placement, Size, continues_mark};
use super::measure::{self, Cost, Piece, USUAL_ENDS};
use super::view::View;
use crate::learn::bits::Bits;

/// A length is looked for among so many bytes at the front.
const FRONT: usize = 16;
/// The most bytes after a length, and before the check, that it may leave uncounted.
const UNCOUNTED: usize = 12;
const LENGTHS: usize = 4;
/// So many lengths are measured in each round, after a look at a few frames of each of the commonest kinds.
const LENGTHS_TRIED: usize = 4;
const KINDS: usize = 48;
const OF_A_KIND: usize = 4;
/// So many of the rarest rules are measured against leaving their frames out.
const RARE_RULES: usize = 16;

pub struct Sizer<'a> {
    pub view: &'a View,
    pub placement: &'a Placement,
    /// So many bits are taken off the price of each length, to see what else would fit.
    pub favour: f32,
}

impl Sizer<'_> {
    /// Gives each piece the rule of its size, and leaves out those whose rule costs more than it explains.
    pub fn settle(&self, mut pieces: Vec<Piece>) -> Vec<Piece> {
        let mut least = self.bits(&pieces);
        let mut improve = |pieces: &mut Vec<Piece>, others: Vec<Vec<Piece>>| {
            let before = least;
            for other in others {
                if let Some(bits) = Some(self.bits(&other)).filter(|&bits| bits < least) {
                    (least, *pieces) = (bits, other);
                }
            }
            least < before
        };
        for _ in 0..LENGTHS {
            let counted = self.likely_lengths(&pieces).into_iter().map(|length| self.counted(&pieces, length));
            let others = counted.chain(self.ended(&pieces)).collect();
            if !improve(&mut pieces, others) {
                break;
            }
        }
        let uses = tally(pieces.iter().map(|piece| piece.size));
        let is_rare = |size: &Size| uses[size] <= 2.max(pieces.len() / 20);
        let rare: Vec<_> = ranked(pieces.iter().map(|piece| piece.size).filter(is_rare)).into_iter().rev().collect();
        let is_stray = |at: usize| is_rare(&pieces[at].size) && !is_flanked(self.view, &pieces, at);
        let others = vec![(0..pieces.len()).filter(|&at| !is_stray(at)).map(|at| pieces[at].clone()).collect()];
        improve(&mut pieces, others);
        for (size, _) in rare.into_iter().take(RARE_RULES) {
            let others = vec![pieces.iter().filter(|piece| piece.size != size).cloned().collect()];
            improve(&mut pieces, others);
        }
        self.foreseeable(&pieces).unwrap_or(pieces)
    }

    fn bits(&self, pieces: &[Piece]) -> f32 {
        let foreseeable = self.foreseeable(pieces);
        let pieces = foreseeable.as_deref().unwrap_or(pieces);
        let lengths = || set_of(pieces.iter().map(|piece| piece.size).filter(|size| matches!(size, Size::Counted(_))));
        let favour = if self.favour == 0.0 { 0.0 } else { self.favour * lengths().len() as f32 };
        Cost::of_cuts(self.view, self.placement, pieces).total() - favour
    }

    /// Without a check, a receiver cannot try one size after another. So one byte must tell the rule, and the frames
    /// that follow another rule than most with that byte are left out. `None` if there is a check.
    fn foreseeable(&self, pieces: &[Piece]) -> Option<Vec<Piece>> {
        if self.placement.is_checked() {
            return None;
        }
        let are_fixed = pieces.iter().all(|piece| matches!(piece.size, Size::Fixed(_)));
        let selector = measure::sizes(self.view, self.placement, pieces).1.filter(|_| are_fixed).unwrap_or(0);
        let value = |piece: &Piece| usize::from(self.view.bytes[piece.place.start + selector]);
        let mut rules = [None; 256];
        for ((value, size), _) in ranked(pieces.iter().map(|piece| (value(piece), piece.size))) {
            rules[value].get_or_insert(size);
        }
        Some(pieces.iter().filter(|piece| rules[value(piece)] == Some(piece.size)).cloned().collect())
    }

    fn bytes(&self, piece: &Piece) -> &[u8] {
        &self.view.bytes[piece.place.clone()]
    }

    fn kind(&self, piece: &Piece) -> (usize, u8) {
        (piece.place.len(), self.view.bytes[piece.place.start])
    }

    /// Changing data fits any length now and then, so a kind of frame takes one only if most of its frames fit. Where
    /// the first byte tells the kind, the same goes for the frames that start alike.
    fn counted(&self, pieces: &[Piece], length: Length) -> Vec<Piece> {
        let fits = |piece: &Piece| length.fits(self.bytes(piece), self.placement.tail());
        let (mut votes, mut by_start) = (HashMap::<_, isize>::new(), [[0; 2]; 256]);
        for piece in pieces.iter().filter(|piece| piece.is_first && matches!(piece.size, Size::Fixed(_))) {
            *votes.entry(self.kind(piece)).or_default() += if fits(piece) { 1 } else { -1 };
            by_start[usize::from(self.kind(piece).1)][usize::from(fits(piece))] += 1;
        }
        let tells_kind = by_start.iter().any(|&[others, fitting]| others == 0 && fitting > 0);
        let takes_it = |piece: &Piece| {
            let [others, fitting] = by_start[usize::from(self.kind(piece).1)];
            fits(piece) && votes.get(&self.kind(piece)) >= Some(&0) && (fitting > 2 * others || !tells_kind)
        };
        with_rule(pieces, Size::Counted(length), takes_it)
    }

    fn ended(&self, pieces: &[Piece]) -> Option<Vec<Piece>> {
        let Placement { closing, padding, .. } = *self.placement;
        let mark = constant(pieces.iter().map(|piece| &self.view.bytes[piece.place.end - closing..piece.place.end]))?;
        // Any start mark would do as the end of the frame before, so an end mark must look like one.
        let first = constant(pieces.iter().map(|piece| self.kind(piece).1));
        let is_end = |last: &&u8| match first {
            Some(first) => USUAL_ENDS.contains(last) && !continues_mark(**last, first),
            None => mark.iter().all(|byte| matches!(byte, b'\r' | b'\n' | 0x7E | 0xC0)),
        };
        mark.last().filter(is_end)?;
        let takes_it = |piece: &Piece| self.placement.is_checked() || self.placement.false_ends(self.bytes(piece)) == 0;
        padding.is_none().then(|| with_rule(pieces, Size::Ended, takes_it))
    }

    /// The lengths that would take the place of the most fixed sizes.
    fn likely_lengths(&self, pieces: &[Piece]) -> Vec<Length> {
        let (mut kinds, tail) = (BTreeMap::<_, Vec<_>>::new(), self.placement.tail());
        for piece in pieces.iter().filter(|piece| piece.is_first && matches!(piece.size, Size::Fixed(_))) {
            kinds.entry(self.kind(piece)).or_default().push(&self.bytes(piece)[..piece.place.len() - tail]);
        }
        let mut kinds: Vec<_> = kinds.into_iter().collect();
        kinds.order_by_key(|(_, frames)| std::cmp::Reverse(frames.len()));
        let mut likely = Vec::new();
        for (bits, halves) in forms(self.placement.opening) {
            let mut savings = Vec::<(isize, f32)>::new();
            for ((size, _), frames) in kinds.iter().take(KINDS) {
                let others =
                    |frame: &&[u8]| Some(*size as isize - Length { bits, halves, others: 0 }.told(frame)? as isize);
                let near = -1..=(bits.bytes().end + tail + UNCOUNTED) as isize;
                let votes = frames.iter().take(OF_A_KIND).filter_map(others).filter(|others| near.contains(others));
                if let Some((others, votes)) = commonest(votes) {
                    let share = votes as f32 / frames.len().min(OF_A_KIND) as f32;
                    let saving = Size::Fixed(*size).price(self.placement) * share * share;
                    match savings.iter_mut().find(|(known, _)| *known == others) {
                        Some((_, saved)) => *saved += saving,
                        None => savings.push((others, saving)),
                    }
                }
            }
            for (others, saved) in savings {
                let length = Length { bits, halves, others };
                let saved = saved + self.favour - Size::Counted(length).price(self.placement);
                likely.extend((saved > -2.0).then_some((saved, length)));
            }
        }
        likely.order_by(|one, other| other.0.total_cmp(&one.0));
        likely.into_iter().take(LENGTHS_TRIED).map(|(_, length)| length).collect()
    }
}

/// Whether a piece fills the room between its neighbours exactly, which chance seldom does.
pub fn is_flanked(view: &View, pieces: &[Piece], at: usize) -> bool {
    let (piece, stretch) = (&pieces[at], view.stretch_at(pieces[at].place.start));
    (piece.place.start == stretch.start || at > 0 && pieces[at - 1].padded_end == piece.place.start)
        && (piece.padded_end == stretch.end
            || pieces.get(at + 1).is_some_and(|next| next.place.start == piece.padded_end))
}

fn with_rule(pieces: &[Piece], size: Size, takes_it: impl Fn(&Piece) -> bool) -> Vec<Piece> {
    let rule = |piece: &Piece| if matches!(piece.size, Size::Fixed(_)) && takes_it(piece) { size } else { piece.size };
    pieces.iter().map(|piece| Piece { size: rule(piece), ..piece.clone() }).collect()
}

/// The places and units that a length may have. None lies across the start of the check's range.
fn forms(opening: usize) -> impl Iterator<Item = (Bits, usize)> {
    let forms = [
        (0, 8, false),
        (0, 16, false),
        (0, 16, true),
        (4, 12, false),
        (4, 4, false),
        (0, 4, false),
        (1, 7, false),
        (2, 6, false),
        (3, 5, false),
    ];
    let placed =
        move |(start, count, is_little)| (0..FRONT).map(move |at| Bits { start: 8 * at + start, count, is_little });
    let is_whole = move |bits: &Bits| !(bits.start + 1..bits.end()).contains(&(8 * opening));
    [2, 1, 4]
        .into_iter()
        .flat_map(move |halves| forms.into_iter().flat_map(placed).filter(is_whole).map(move |bits| (bits, halves)))
}
