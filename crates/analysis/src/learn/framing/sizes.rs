//! Works out how a receiver would know where each frame ends.

use std::collections::{BTreeMap, BTreeSet};

use model::counting::{constant, set_of, tally};

use crate::learn::bits::Bits;

/// A length is looked for among so many bytes at the front.
const FRONT: usize = 12;
/// With more sizes than this and no length, the messages tell the sizes.
const FIXED_SIZES: usize = 3;
const LENGTHS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Length {
    pub bits: Bits,
    /// What one of its units is, in half bytes: a hex digit, a byte or a word.
    pub halves: usize,
    /// The bytes of a frame that it does not count.
    pub others: isize,
}

impl Length {
    pub fn fits(&self, frame: &[u8]) -> bool {
        let halves = self.bits.get(frame).map(|value| value as isize * self.halves as isize);
        halves == Some(2 * (frame.len() as isize - self.others))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Size {
    Counted(Length),
    Fixed(usize),
    /// By the end mark, or by the message. These were seen.
    Implicit(BTreeSet<usize>),
}

/// A frame, and how often it came.
pub type Seen<'a> = (&'a [u8], usize);

/// What is already known of every frame.
#[derive(Clone, Copy)]
pub struct Edges {
    /// The bytes before the check's range, and after it.
    pub opening: usize,
    pub tail: usize,
    pub is_weakly_checked: bool,
}

/// Groups the frames by the rule that gives their size. Those that fit none, and could be chance, are left out.
pub fn group<'a>(mut frames: Vec<Seen<'a>>, edges: Edges) -> Vec<(Size, Vec<Seen<'a>>)> {
    let (total, mut groups) = (frames.iter().map(|(_, times)| times).sum::<usize>(), Vec::new());
    while let Some(length) = best_length(&frames, edges, groups.is_empty()).filter(|_| groups.len() < LENGTHS) {
        let fits = |frame: &[u8]| length.fits(frame) && length.bits.bytes().end + edges.tail <= frame.len();
        // Where the first byte tells the kind, a frame of another kind may fit by chance.
        let all = tally(frames.iter().map(|(frame, _)| frame[0]));
        let fitting = tally(frames.iter().filter(|(frame, _)| fits(frame)).map(|(frame, _)| frame[0]));
        let tells_kind = fitting.iter().any(|(first, count)| all[first] == *count);
        let is_own = |(frame, _): &mut Seen| fits(frame) && (!tells_kind || fitting[&frame[0]] * 2 > all[&frame[0]]);
        groups.push((Size::Counted(length), frames.extract_if(.., is_own).collect()));
    }
    let mut by_size = BTreeMap::<_, Vec<Seen>>::new();
    frames.into_iter().for_each(|seen| by_size.entry(seen.0.len()).or_default().push(seen));
    let times = |frames: &[Seen]| frames.iter().map(|(_, times)| times).sum::<usize>();
    let most = by_size.values().map(|frames| times(frames)).max().unwrap_or(0);
    let are_strays =
        by_size.values().map(|frames| times(frames)).sum::<usize>() * 10 <= total || most * 10 >= total * 9;
    if edges.is_weakly_checked && are_strays {
        by_size.retain(|_, frames| times(frames) >= 2.max(total / 300));
    }
    if by_size.len() <= FIXED_SIZES {
        groups.extend(by_size.into_iter().map(|(size, frames)| (Size::Fixed(size), frames)));
    } else {
        groups.push((Size::Implicit(set_of(by_size.keys().copied())), by_size.into_values().flatten().collect()));
    }
    groups
}

fn best_length(frames: &[Seen], edges: Edges, is_first: bool) -> Option<Length> {
    let sizes = tally(frames.iter().map(|(frame, _)| frame.len()));
    let mut best = None;
    for (plainness, (bits, halves)) in candidates(edges).enumerate() {
        let front = bits.bytes().end + edges.tail;
        let others = |frame: &[u8]| {
            let counted = bits.get(frame).filter(|_| frame.len() >= front)? as usize * halves;
            counted.is_multiple_of(2).then(|| frame.len() as isize - (counted / 2) as isize)
        };
        let votes = tally(frames.iter().filter_map(|(frame, _)| Some((others(frame)?, frame.len()))));
        let votes: Vec<_> = votes.into_iter().collect();
        for votes in votes.chunk_by(|one, other| one.0.0 == other.0.0) {
            let length = Length { bits, halves, others: votes[0].0.0 };
            let fitting: usize = votes.iter().map(|(_, count)| count).sum();
            // Changing data fits any rule now and then, but not in a good part of the frames of one size.
            let sure: Vec<_> = votes.iter().filter(|((_, size), count)| count * 4 >= sizes[size]).collect();
            let (uncounted, is_byte) = (length.others - front as isize, bits.count >= 8 && halves == 2);
            let is_believable = match sure[..] {
                _ if !(-1..=front as isize + 8).contains(&length.others) => false,
                [] => false,
                // A constant that is the size of just what follows it.
                [((_, size), count)] => {
                    let is_steady = constant(
                        frames.iter().filter(|(frame, _)| frame.len() == *size).map(|(frame, _)| bits.get(frame)),
                    );
                    sizes.len() <= FIXED_SIZES
                        && bits.count == 8
                        && is_byte
                        && uncounted == 0
                        && size - front >= 2
                        && fitting == *count
                        && is_steady.is_some()
                }
                [_, _] => {
                    fitting == frames.len() && (is_first || is_byte)
                        || sizes.len() <= FIXED_SIZES + 1
                            && is_byte
                            && (-(edges.tail as isize)..=0).contains(&uncounted)
                }
                _ => fitting * 4 >= frames.len() && sure.len() * 4 >= sizes.len(),
            };
            let rank = (sure.len() > 1, fitting + 2 * sure.len(), std::cmp::Reverse(plainness));
            if is_believable && best.is_none_or(|(best, _)| rank > best) {
                best = Some((rank, length));
            }
        }
    }
    best.map(|(_, length)| length)
}

/// The places and units that a length may have, the plainest first.
fn candidates(edges: Edges) -> impl Iterator<Item = (Bits, usize)> {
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
    let is_whole = move |bits: &Bits| !(bits.start + 1..bits.end()).contains(&(8 * edges.opening));
    [2, 1, 4]
        .into_iter()
        .flat_map(move |halves| forms.into_iter().flat_map(placed).filter(is_whole).map(move |bits| (bits, halves)))
}
