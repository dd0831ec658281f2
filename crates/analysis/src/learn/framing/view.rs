//! The bytes of a capture with a coding undone, and the codings that are worth a try.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use model::counting::{Order, commonest, set_of};

use crate::learn::bits::log2;

/// The bytes that the search for a check looks at. Its time is in proportion to them.
const SEARCHED: usize = 6144;
const BLOCK: usize = 1024;

/// Stretches of unbroken bytes, laid end to end.
#[derive(Clone, Debug, Default)]
pub struct Wire {
    pub bytes: Vec<u8>,
    pub stretches: Vec<Range<usize>>,
    /// Where a line, a burst or the capture began or ended. They are only hints.
    pub breaks: BTreeSet<usize>,
}

impl Wire {
    /// The same bytes, of which only `stretches` are looked at.
    pub fn only(&self, stretches: Vec<Range<usize>>) -> Self {
        Self { stretches, ..self.clone() }
    }

    pub fn size(&self) -> usize {
        self.stretches.iter().map(Range::len).sum()
    }

    /// A few kilobytes, from every stretch in turn. Blocks that only repeat earlier ones are passed over.
    pub fn varied_part(&self) -> Self {
        if self.size() <= SEARCHED {
            return self.clone();
        }
        let blocks_of = |stretch: Range<usize>| {
            stretch.clone().step_by(BLOCK).map(move |at| at..stretch.end.min(at + BLOCK)).enumerate()
        };
        let mut blocks: Vec<_> = self.stretches.iter().cloned().flat_map(blocks_of).collect();
        blocks.order_by_key(|(place, _)| *place);
        let (mut seen, mut kept, mut size) = (HashSet::new(), Vec::new(), 0);
        for (_, block) in blocks {
            if size < SEARCHED && self.bytes[block.clone()].windows(4).filter(|&run| seen.insert(run)).count() > 0 {
                size += block.len();
                kept.push(block);
            }
        }
        kept.order_by_key(|block| block.start);
        let starts: HashSet<_> = self.stretches.iter().map(|stretch| stretch.start).collect();
        let runs = kept.chunk_by(|one, next| one.end == next.start && !starts.contains(&next.start));
        self.only(runs.map(|run| run[0].start..run[run.len() - 1].end).collect())
    }

    fn slices(&self) -> impl Iterator<Item = &[u8]> {
        self.stretches.iter().map(|stretch| &self.bytes[stretch.clone()])
    }

    pub fn is_hex_text(&self) -> bool {
        self.slices().flatten().filter(|byte| byte.is_ascii_hexdigit()).count() * 10 >= self.size() * 7
    }

    pub fn is_text(&self) -> bool {
        self.slices().flatten().filter(|byte| matches!(byte, 0 | b'\t'..=b'\r' | b' '..=b'~')).count() * 50
            >= self.size() * 49
            && self.slices().flatten().filter(|byte| byte.is_ascii_graphic()).count() * 2 >= self.size()
    }

    /// The ways in which a protocol with these marks might keep them out of its frames with an escape byte.
    pub fn escapes(&self, marks: &[u8]) -> Vec<Coding> {
        let mut followers = vec![BTreeSet::new(); 256];
        self.slices()
            .flat_map(|bytes| bytes.windows(2))
            .for_each(|pair| _ = followers[usize::from(pair[0])].insert(pair[1]));
        let mut codings = Vec::new();
        for (escape, seconds) in (0..=u8::MAX).zip(&followers) {
            if marks.contains(&escape) || !(1..=6).contains(&seconds.len()) {
                continue;
            }
            let special: Vec<_> = marks.iter().copied().chain([escape]).collect();
            let mut tables: Vec<Vec<(u8, u8)>> = Vec::new();
            // One mask or one difference serves every escaped byte.
            for (&byte, &second) in special.iter().flat_map(|byte| seconds.iter().map(move |second| (byte, second))) {
                let (mask, step) = (byte ^ second, second.wrapping_sub(byte));
                let table = |undo: &dyn Fn(u8) -> u8, apply: &dyn Fn(u8) -> u8| {
                    let all = set_of(seconds.iter().map(|&second| undo(second)).chain(special.clone()));
                    (all.len() == special.len() || mask == 0x20)
                        .then(|| all.iter().map(|&byte| (byte, apply(byte))).collect())
                };
                tables.extend(table(&|second| second ^ mask, &|byte| byte ^ mask));
                tables.extend(table(&|second| second.wrapping_sub(step), &|byte| byte.wrapping_add(step)));
            }
            // Or each has a code of its own, as in SLIP.
            if let (&[mark, ..], &[one, other]) = (marks, &*Vec::from_iter(seconds.iter().copied())) {
                tables.extend([vec![(mark, one), (escape, other)], vec![(mark, other), (escape, one)]]);
            }
            tables.order_by(Ord::cmp);
            tables.dedup();
            let pairs =
                |table: Vec<(u8, u8)>| table.into_iter().map(|(byte, second)| (byte, [escape, second])).collect();
            codings.extend(tables.into_iter().map(|table| Coding::Escaped(pairs(table))));
        }
        codings
    }

    /// How many escapes of this coding it holds.
    pub fn uses(&self, coding: &Coding) -> usize {
        let Coding::Escaped(table) = coding else { return 0 };
        self.slices()
            .flat_map(|bytes| bytes.windows(2))
            .filter(|pair| table.iter().any(|(_, sent)| sent == pair))
            .count()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Coding {
    Plain,
    Hex {
        is_lower: bool,
    },
    /// Each byte that is sent as two others.
    Escaped(Vec<(u8, [u8; 2])>),
    /// Every byte is sent with its bits in the opposite order.
    Reversed,
}

impl Coding {
    /// The byte at the front of `wire`, and how many bytes spell it. `None` is a byte outside the coding, as a mark is.
    fn undo(&self, wire: &[u8]) -> Option<(u8, usize)> {
        let digit = |at: usize| char::from(*wire.get(at)?).to_digit(16).map(|digit| digit as u8);
        match self {
            Self::Plain => Some((wire[0], 1)),
            Self::Reversed => Some((wire[0].reverse_bits(), 1)),
            Self::Hex { .. } => Some((digit(0)? << 4 | digit(1)?, 2)),
            Self::Escaped(table) => match table.iter().find(|(_, sent)| wire.starts_with(sent)) {
                Some((byte, _)) => Some((*byte, 2)),
                None => table.iter().all(|(byte, _)| *byte != wire[0]).then_some((wire[0], 1)),
            },
        }
    }
}

pub struct View {
    pub coding: Coding,
    pub bytes: Vec<u8>,
    pub stretches: Vec<Range<usize>>,
    /// For each byte: whether it is outside the coding, and whether a break comes before it. Breaks have one more.
    pub is_bare: Vec<bool>,
    pub is_break: Vec<bool>,
    /// Whether each byte, with the three before it, comes for the first time.
    pub is_new: Vec<bool>,
    /// The bits that each value of a byte takes, going by how often it is new.
    rarities: [f32; 256],
    /// The bytes as they were sent, and where each of ours starts among them.
    pub sent: Vec<u8>,
    pub sent_at: Vec<usize>,
    /// Where each of ours starts in the [`Wire`].
    pub origin: Vec<usize>,
}

impl View {
    pub fn new(wire: &Wire, coding: Coding) -> Self {
        let (mut bytes, mut stretches, mut is_bare, mut is_break) = (Vec::new(), Vec::new(), Vec::new(), vec![false]);
        let (mut sent, mut sent_at, mut origin) = (Vec::new(), vec![0], Vec::new());
        for stretch in &wire.stretches {
            let (first, mut at) = (bytes.len(), stretch.start);
            is_break[first] |= wire.breaks.contains(&at);
            while at < stretch.end {
                let undone = coding.undo(&wire.bytes[at..stretch.end]);
                let (byte, size) = undone.unwrap_or((wire.bytes[at], 1));
                bytes.push(byte);
                is_bare.push(undone.is_none());
                origin.push(at);
                sent.extend(&wire.bytes[at..at + size]);
                sent_at.push(sent.len());
                at += size;
                is_break.push(wire.breaks.contains(&at));
            }
            stretches.push(first..bytes.len());
        }
        let mut seen = HashSet::new();
        let is_new: Vec<_> = (0..bytes.len()).map(|at| seen.insert(&bytes[at.saturating_sub(3)..=at])).collect();
        let mut counts = [0_usize; 256];
        bytes.iter().zip(&is_new).for_each(|(&byte, &is_new)| counts[usize::from(byte)] += usize::from(is_new));
        let rarities = counts.map(|count| if count > 1 { (log2(seen.len()) - log2(count - 1)).min(8.0) } else { 8.0 });
        Self { coding, bytes, stretches, is_bare, is_break, is_new, rarities, sent, sent_at, origin }
    }

    pub fn rarity(&self, byte: u8) -> f32 {
        self.rarities[usize::from(byte)]
    }

    /// The bits that the byte at this place would take, if nothing foretold it.
    pub fn surprise(&self, at: usize) -> f32 {
        if self.is_new[at] { self.rarity(self.bytes[at]) } else { 0.0 }
    }

    /// The unbroken bytes that hold this place.
    pub fn stretch_at(&self, at: usize) -> &Range<usize> {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.end <= at)]
    }

    /// Whether no byte and no pair of bytes comes much more often than in random ones.
    pub fn looks_random(&self) -> bool {
        [1, 2].into_iter().all(|size| {
            let usual = self.bytes.len() as f32 / (1 << (8 * size)) as f32;
            commonest(self.bytes.windows(size))
                .is_none_or(|(_, count)| count as f32 <= usual + 4.0 * usual.sqrt() + 3.0)
        })
    }

    /// Where a frame lies in the [`Wire`].
    pub fn on_wire(&self, frame: &Range<usize>) -> Range<usize> {
        self.origin[frame.start]..self.origin[frame.start] + self.sent_at[frame.end] - self.sent_at[frame.start]
    }
}
