//! Decides what the front of a stream is, where frames may be damaged or overlap by chance.

use std::sync::Arc;

use super::decoded::{Asked, Decoded, check_bytes};
use super::layout::{DataSize, Layout};
use super::plan::Plans;
use super::probe::{Fit, Scratch};
use super::{Description, Line, limits};

/// With this many bits of marks and checks, a frame is believed whatever it holds.
pub(super) const CERTAIN_BITS: usize = 32;
/// With this many, a frame that holds a known message is believed without a look at what overlaps it.
pub(super) const TRUSTED_BITS: usize = 16;
/// If no more than this many values of a byte can start a frame, such a byte is a sign of one.
const FEW_STARTS: usize = 16;
const _: () = assert!(limits::LAYOUTS <= u16::BITS as usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    doubts: u32,
    pub len: usize,
    pub layout: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum Found {
    Nothing,
    More,
    Intact(Candidate),
    Damaged(Candidate),
}

/// What comes after a frame, from the weakest sign that it is real to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum After {
    Noise,
    /// The start of a frame, whose rest has not come.
    Begun,
    FrameOrQuiet,
}

pub struct Judge {
    description: Arc<Description>,
    /// For each first byte, a bit for each layout that may start with it.
    may_start: [u16; 256],
    plans: Plans,
    has_few_starts: bool,
    scratch: Scratch,
    /// Where in the stream the bytes end. Every slice that is judged ends there.
    end: u64,
    /// What looking ahead has found, by place. Without it, each byte of noise could cost a frame's length in checks.
    seen: Vec<Option<Seen>>,
}

#[derive(Clone, Copy)]
struct Seen {
    at: u64,
    found: Found,
    /// The end and the line that it holds for, if more bytes could change it.
    only_with: Option<(u64, Line)>,
}

impl Judge {
    pub fn new(description: Arc<Description>) -> Self {
        let mut scratch = Scratch::default();
        let may_start: [u16; 256] = std::array::from_fn(|byte| {
            let fits = description.layouts.iter().map(|layout| layout.probe(&description, &[byte as u8], &mut scratch));
            fits.enumerate().map(|(layout, fit)| u16::from(fit != Fit::No) << layout).sum()
        });
        let has_few_starts = may_start.iter().filter(|&&layouts| layouts != 0).count() <= FEW_STARTS;
        Self { description, may_start, plans: Plans::default(), has_few_starts, scratch, end: 0, seen: Vec::new() }
    }

    /// Says that this many more bytes have come.
    pub fn advance(&mut self, count: usize) {
        self.end += count as u64;
    }

    /// The layouts that may start with this byte.
    pub fn layouts_from(&self, first: u8) -> impl Iterator<Item = usize> + use<> {
        let layouts = self.may_start[usize::from(first)];
        (0..u16::BITS as usize).filter(move |layout| layouts >> layout & 1 == 1)
    }

    /// An intact frame that no other layout fits is taken as it is, if no byte from this place on can start a frame.
    pub fn first_contested(&self, layout: usize, len: usize) -> usize {
        match self.is_certain(layout) {
            true if self.has_few_starts => (len - 1).max(1),
            true => len,
            false => 1,
        }
    }

    /// What the front of `bytes` is. `Nothing` means that its first byte is noise.
    #[inline(always)]
    pub fn decide(&mut self, bytes: &[u8], line: Line) -> Found {
        match self.weigh(bytes, line) {
            // A false start may claim a long frame. It must not hold up a good one on a line that has gone quiet.
            Found::More if line == Line::Idle && self.holds_good_frame(bytes) => self.weigh(bytes, Line::Ended),
            found => found,
        }
    }

    #[inline(always)]
    fn weigh(&mut self, bytes: &[u8], line: Line) -> Found {
        if bytes.is_empty() {
            return Found::More;
        }
        match self.best(bytes, line).0 {
            Found::Intact(frame) if frame.doubts == 0 && self.is_trusted(frame.layout) => {
                // A frame that lacks only its last byte may be made whole by the start of the next.
                match self.has_few_starts && !self.cannot_start(&bytes[frame.len - 1..]) {
                    true => self.against_rivals(bytes, frame, (frame.len - 1).max(1), line),
                    false => Found::Intact(frame),
                }
            }
            Found::Intact(frame) => self.against_rivals(bytes, frame, 1, line),
            Found::Damaged(frame) => self.unless_it_hides_a_frame(bytes, frame, line),
            other => other,
        }
    }

    #[inline(always)]
    fn is_trusted(&self, layout: usize) -> bool {
        let layout = &self.description.layouts[layout];
        layout.closing_bits >= TRUSTED_BITS && !is_end_searched(layout)
    }

    #[inline(always)]
    fn is_certain(&self, layout: usize) -> bool {
        let Layout { mark_bits, closing_bits, .. } = self.description.layouts[layout];
        mark_bits + closing_bits >= CERTAIN_BITS && self.is_trusted(layout)
    }

    #[inline(always)]
    fn cannot_start(&self, bytes: &[u8]) -> bool {
        bytes.first().is_some_and(|&first| self.may_start[usize::from(first)] == 0)
    }

    /// As `best`, for a later place, which may be asked about many times.
    #[inline(always)]
    fn ahead(&mut self, bytes: &[u8], line: Line) -> (Found, bool) {
        if self.cannot_start(bytes) { (Found::Nothing, false) } else { self.recall(bytes, line) }
    }

    fn recall(&mut self, bytes: &[u8], line: Line) -> (Found, bool) {
        // Two frames, each twice as long on the wire.
        self.seen.resize((4 * self.description.max_length).next_power_of_two(), None);
        let (at, now) = (self.end - bytes.len() as u64, (self.end, line));
        let place = at as usize & (self.seen.len() - 1);
        match self.seen[place] {
            Some(seen) if seen.at == at && seen.only_with.is_none_or(|then| then == now) => {
                (seen.found, seen.only_with.is_some())
            }
            _ => {
                let (found, may_change) = self.best(bytes, line);
                self.seen[place] = Some(Seen { at, found, only_with: may_change.then_some(now) });
                (found, may_change)
            }
        }
    }

    /// The likeliest frame of any layout that starts here: the one with the fewest doubts, and then the shortest.
    /// Also says whether some layout waits for more bytes.
    #[inline(always)]
    fn best(&mut self, bytes: &[u8], line: Line) -> (Found, bool) {
        if self.cannot_start(bytes) {
            return (Found::Nothing, false);
        }
        let (mut intact, mut damaged, mut needs_more) = (None::<Candidate>, None, false);
        let mut is_weighed = false;
        let all = || ((1_u32 << self.description.layouts.len()) - 1) as u16;
        let mut layouts = bytes.first().map_or_else(all, |&first| self.may_start[usize::from(first)]);
        while layouts != 0 {
            let layout = layouts.trailing_zeros() as usize;
            layouts &= layouts - 1;
            match self.description.layouts[layout].probe(&self.description, bytes, &mut self.scratch) {
                Fit::No => {}
                Fit::More => needs_more = true,
                Fit::Damaged(len) => damaged = damaged.or(Some(Candidate { doubts: 0, len, layout })),
                Fit::Intact(len) => {
                    let candidate = Candidate { doubts: 0, len, layout };
                    is_weighed = intact.is_some();
                    intact = Some(match intact {
                        Some(other) => self.doubted(bytes, other).min(self.doubted(bytes, candidate)),
                        None => candidate,
                    });
                }
            }
        }
        let found = match (intact, damaged) {
            (Some(frame), _) => {
                let is_certain = self.is_certain(frame.layout) && !needs_more;
                let frame = if is_weighed || is_certain { frame } else { self.doubted(bytes, frame) };
                if needs_more && frame.doubts > 0 && line == Line::Busy { Found::More } else { Found::Intact(frame) }
            }
            _ if needs_more && line != Line::Ended => Found::More,
            (None, Some(frame)) => Found::Damaged(frame),
            (None, None) => Found::Nothing,
        };
        (found, needs_more)
    }

    fn decoded<'a>(&'a mut self, bytes: &'a [u8], frame: Candidate) -> Decoded<'a> {
        let plain = &mut self.scratch.plain;
        let plain = self.description.layouts[frame.layout].open(&self.description, &bytes[..frame.len], plain);
        self.plans.decode(&self.description, (frame.layout, plain), Asked::Anything)
    }

    #[inline(never)]
    fn doubted(&mut self, bytes: &[u8], frame: Candidate) -> Candidate {
        Candidate { doubts: self.decoded(bytes, frame).doubts(), ..frame }
    }

    /// Of two frames that overlap, the real one is followed by another. If both are, it has fewer doubts.
    fn against_rivals(&mut self, bytes: &[u8], frame: Candidate, from: usize, line: Line) -> Found {
        for at in from..frame.len {
            let rival = match self.ahead(&bytes[at..], line).0 {
                Found::More if line == Line::Busy => return Found::More,
                Found::Intact(rival) => rival,
                _ => continue,
            };
            let [Some(ours), Some(theirs)] = [frame.len, at + rival.len].map(|end| self.after(&bytes[end..], line))
            else {
                return Found::More;
            };
            // A cut frame runs on to the end mark of the next, and only its check tells against it.
            let layout = &self.description.layouts[frame.layout];
            let is_run_on = at + rival.len == frame.len && is_end_searched(layout) && !layout.repeats_start;
            let (by_doubts, by_what_follows) = (frame.doubts.cmp(&rival.doubts), theirs.cmp(&ours));
            let for_rival = match ours.min(theirs) {
                After::Noise if ours.max(theirs) == After::FrameOrQuiet => by_what_follows,
                _ => by_doubts.then(by_what_follows),
            };
            if for_rival.is_gt() || for_rival.is_eq() && is_run_on && rival.doubts == 0 {
                return Found::Nothing;
            }
        }
        Found::Intact(frame)
    }

    /// `None` if it is too soon to say.
    fn after(&mut self, rest: &[u8], line: Line) -> Option<After> {
        match self.ahead(rest, line) {
            (Found::More, _) if line == Line::Busy => None,
            (found, _) if rest.is_empty() || matches!(found, Found::Intact(_)) => Some(After::FrameOrQuiet),
            (_, needs_more) => Some(if needs_more { After::Begun } else { After::Noise }),
        }
    }

    fn unless_it_hides_a_frame(&mut self, bytes: &[u8], frame: Candidate, line: Line) -> Found {
        let is_marked = self.description.layouts[frame.layout].mark_bits >= TRUSTED_BITS;
        if !is_marked && self.decoded(bytes, frame).message().is_none() {
            return Found::Nothing;
        }
        for at in 1..frame.len {
            match self.ahead(&bytes[at..], line).0 {
                Found::More => return Found::More,
                Found::Intact(_) => return Found::Nothing,
                Found::Nothing | Found::Damaged(_) => {}
            }
        }
        Found::Damaged(frame)
    }

    fn holds_good_frame(&mut self, bytes: &[u8]) -> bool {
        (1..bytes.len()).any(|at| match self.ahead(&bytes[at..], Line::Idle).0 {
            Found::Intact(frame) => frame.doubts == 0 || self.is_trusted(frame.layout) && at + frame.len == bytes.len(),
            _ => false,
        })
    }

    pub fn expected(&mut self, wire: &[u8], layout: usize) -> Vec<u8> {
        let (layout, plain) = (&self.description.layouts[layout], &mut self.scratch.plain);
        let frame = layout.open(&self.description, wire, plain).to_vec();
        let wrong = layout.wrong_check(&self.description, &frame, (wire, &plain.wire_at));
        wrong.map(|(width, value)| check_bytes(width, value)).unwrap_or_default()
    }
}

/// An end mark that is searched for may be a later frame's. Even a wide check may then hold, since a frame with its
/// own check often sums to zero.
#[inline(always)]
fn is_end_searched(layout: &Layout) -> bool {
    matches!(layout.size(), DataSize::Untold) && !layout.end_marks.is_empty()
}
