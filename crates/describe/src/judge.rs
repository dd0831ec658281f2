//! Decides what the front of a stream is, where frames may be damaged or overlap by chance.

use std::ops::Range;
use std::sync::Arc;

use super::coding::First;
use super::decoded::{Asked, Decoded, check_bytes};
use super::layout::{DataSize, Layout};
use super::plans::{Detail, Plans};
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

/// How the layouts fit at one place.
#[derive(Clone, Copy, Default)]
struct Fits {
    /// The likeliest frame: the one with the fewest doubts, and then the shortest.
    intact: Option<Candidate>,
    /// Its doubts have been counted, which only a rival makes necessary.
    is_weighed: bool,
    damaged: Option<Candidate>,
    needs_more: bool,
}

pub struct Judge {
    description: Arc<Description>,
    /// For each first byte, a bit for each layout that may start with it.
    may_start: [u16; 256],
    /// The same for the second byte, as far as marks tell.
    may_follow: [u16; 256],
    plans: Plans,
    has_few_starts: bool,
    /// A bit for each layout that is trusted and has [`CERTAIN_BITS`].
    certain: u16,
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
        let bits = |has: &dyn Fn(&Layout) -> bool| {
            description.layouts.iter().rev().fold(0, |bits, it| bits << 1 | u16::from(has(it)))
        };
        let may_follow = std::array::from_fn(|byte| {
            bits(&|layout| match description.coding.as_ref().map(|coding| &coding.firsts[byte]) {
                None => layout.marks[0].second[byte],
                Some(&First::Byte(meant))
                    if let Range { start: 1, end: 2.. } = layout.coded(layout.head + layout.tail) =>
                {
                    layout.marks[0].second[usize::from(meant)]
                }
                Some(_) => true,
            })
        });
        let has_few_starts = may_start.iter().filter(|&&layouts| layouts != 0).count() <= FEW_STARTS;
        let certain = bits(&|it| it.mark_bits + it.closing_bits >= CERTAIN_BITS && is_trusted(it));
        Self {
            description,
            may_start,
            may_follow,
            plans: Plans::default(),
            has_few_starts,
            certain,
            scratch,
            end: 0,
            seen: Vec::new(),
        }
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

    /// An intact frame that no other layout fits is taken as it is, if no frame can start from this place on.
    #[inline(always)]
    pub fn first_contested(&self, layout: usize, len: usize) -> usize {
        if self.is_certain(layout) { self.last_start(len) } else { 1 }
    }

    #[inline(always)]
    pub fn has_no_start(&self, bytes: &[u8], places: Range<usize>) -> bool {
        let mut starts = 0;
        for &byte in &bytes[places.clone()] {
            starts |= self.may_start[usize::from(byte)];
        }
        starts == 0 || !self.has_start(bytes, places)
    }

    #[inline(never)]
    fn has_start(&self, bytes: &[u8], mut places: Range<usize>) -> bool {
        places.any(|at| self.layouts_at(&bytes[at..]) != 0)
    }

    /// What the front of `bytes` is. `Nothing` means that its first byte is noise.
    #[inline(always)]
    pub fn decide(&mut self, bytes: &[u8], line: Line) -> Found {
        if bytes.is_empty() {
            return Found::More;
        }
        let fits = self.fits(bytes);
        match fits.intact {
            Some(frame @ Candidate { doubts: 0, len, layout })
                if !fits.needs_more && self.has_no_start(bytes, self.first_contested(layout, len)..len) =>
            {
                Found::Intact(frame)
            }
            _ => match self.weigh(bytes, fits, line) {
                // A false start may claim a long frame. It must not hold up a good one on a line that has gone quiet.
                Found::More if line == Line::Idle && self.holds_good_frame(bytes) => {
                    self.weigh(bytes, fits, Line::Ended)
                }
                found => found,
            },
        }
    }

    /// Where a rival of a trusted frame may start. The start of the next frame may stand in for a lost last byte.
    #[inline(always)]
    fn last_start(&self, len: usize) -> usize {
        (len - usize::from(self.has_few_starts)).max(1)
    }

    #[inline(never)]
    fn weigh(&mut self, bytes: &[u8], fits: Fits, line: Line) -> Found {
        match self.best(bytes, fits, line) {
            Found::Intact(frame) if frame.doubts == 0 && is_trusted(&self.description.layouts[frame.layout]) => {
                self.against_rivals(bytes, frame, self.last_start(frame.len), line)
            }
            Found::Intact(frame) => self.against_rivals(bytes, frame, 1, line),
            Found::Damaged(frame) => self.unless_it_hides_a_frame(bytes, frame, line),
            other => other,
        }
    }

    #[inline(always)]
    fn is_certain(&self, layout: usize) -> bool {
        self.certain >> layout & 1 == 1
    }

    /// A bit for each layout that the first two bytes allow.
    #[inline(always)]
    fn layouts_at(&self, bytes: &[u8]) -> u16 {
        match *bytes {
            [first, second, ..] => self.may_start[usize::from(first)] & self.may_follow[usize::from(second)],
            [first] => self.may_start[usize::from(first)],
            [] => ((1_u32 << self.description.layouts.len()) - 1) as u16,
        }
    }

    /// As `best`, for a later place, which may be asked about many times. Also says whether a layout waits for more.
    #[inline(always)]
    fn ahead(&mut self, bytes: &[u8], line: Line) -> (Found, bool) {
        if self.layouts_at(bytes) == 0 { (Found::Nothing, false) } else { self.recall(bytes, line) }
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
                let fits = self.fits(bytes);
                let (found, may_change) = (self.best(bytes, fits, line), fits.needs_more);
                self.seen[place] = Some(Seen { at, found, only_with: may_change.then_some(now) });
                (found, may_change)
            }
        }
    }

    #[inline(always)]
    fn fits(&mut self, bytes: &[u8]) -> Fits {
        let (mut layouts, mut fits) = (self.layouts_at(bytes), Fits::default());
        while layouts != 0 {
            let layout = layouts.trailing_zeros() as usize;
            layouts &= layouts - 1;
            let fit = match self.description.layouts[layout].probe_head(&self.description, bytes, &mut self.scratch) {
                // No later frame beats a shorter one without doubts, so its check need not be worked out.
                Ok(len)
                    if fits.intact.is_some_and(|it| it.len <= len && !self.is_certain(it.layout))
                        && self.weighed(bytes, &mut fits).is_some_and(|it| it.doubts == 0) =>
                {
                    continue;
                }
                Ok(len) => {
                    self.description.layouts[layout].with_len(&self.description, bytes, len, &mut self.scratch.plain)
                }
                Err(fit) => fit,
            };
            match fit {
                Fit::No => {}
                Fit::More => fits.needs_more = true,
                Fit::Damaged(len) => fits.damaged = fits.damaged.or(Some(Candidate { doubts: 0, len, layout })),
                Fit::Intact(len) => {
                    let frame = Candidate { doubts: 0, len, layout };
                    fits.intact =
                        Some(self.weighed(bytes, &mut fits).map_or(frame, |it| it.min(self.doubted(bytes, frame))));
                }
            }
        }
        fits
    }

    /// The intact frame, with its doubts counted.
    #[inline(always)]
    fn weighed(&mut self, bytes: &[u8], fits: &mut Fits) -> Option<Candidate> {
        if let (Some(frame), false) = (fits.intact, fits.is_weighed) {
            (fits.intact, fits.is_weighed) = (Some(self.doubted(bytes, frame)), true);
        }
        fits.intact
    }

    /// What the fits come to on this line.
    #[inline(always)]
    fn best(&mut self, bytes: &[u8], mut fits: Fits, line: Line) -> Found {
        let is_certain = fits.intact.is_some_and(|frame| self.is_certain(frame.layout)) && !fits.needs_more;
        match if is_certain { fits.intact } else { self.weighed(bytes, &mut fits) } {
            Some(frame) if fits.needs_more && frame.doubts > 0 && line == Line::Busy => Found::More,
            Some(frame) => Found::Intact(frame),
            None if fits.needs_more && line != Line::Ended => Found::More,
            None => fits.damaged.map_or(Found::Nothing, Found::Damaged),
        }
    }

    #[inline(always)]
    fn decoded<'a>(&'a mut self, bytes: &'a [u8], frame: Candidate) -> Decoded<'a> {
        let plain = &mut self.scratch.plain;
        let plain = self.description.layouts[frame.layout].open(&self.description, &bytes[..frame.len], plain);
        self.plans.decode(&self.description, (frame.layout, plain), Asked::Anything, Detail::NewValues)
    }

    #[inline(never)]
    fn doubted(&mut self, bytes: &[u8], frame: Candidate) -> Candidate {
        Candidate { doubts: self.decoded(bytes, frame).doubts(), ..frame }
    }

    /// Of two frames that overlap, the real one is followed by another. If both are, it has fewer doubts.
    #[inline(always)]
    fn against_rivals(&mut self, bytes: &[u8], frame: Candidate, from: usize, line: Line) -> Found {
        // A cut frame runs on to the end mark of the next, and only its check tells against it.
        let layout = &self.description.layouts[frame.layout];
        let may_run_on = is_end_searched(layout) && !layout.repeats_start;
        let is_unbeatable = frame.doubts == 0 && !may_run_on;
        if self.has_no_start(bytes, from..frame.len) || is_unbeatable && self.starts_frame(&bytes[frame.len..]) {
            return Found::Intact(frame);
        }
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
            let is_run_on = may_run_on && at + rival.len == frame.len;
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

    #[inline(never)]
    fn starts_frame(&mut self, bytes: &[u8]) -> bool {
        self.fits(bytes).intact.is_some()
    }

    /// `None` if it is too soon to say.
    fn after(&mut self, rest: &[u8], line: Line) -> Option<After> {
        match self.ahead(rest, line) {
            (Found::More, _) if line == Line::Busy => None,
            (found, _) if rest.is_empty() || matches!(found, Found::Intact(_)) => Some(After::FrameOrQuiet),
            (_, needs_more) => Some(if needs_more { After::Begun } else { After::Noise }),
        }
    }

    #[inline(never)]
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
            Found::Intact(frame) => {
                frame.doubts == 0
                    || is_trusted(&self.description.layouts[frame.layout]) && at + frame.len == bytes.len()
            }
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

#[inline(always)]
fn is_trusted(layout: &Layout) -> bool {
    layout.closing_bits >= TRUSTED_BITS && !is_end_searched(layout)
}

/// An end mark that is searched for may be a later frame's. Even a wide check may then hold, since a frame with its
/// own check often sums to zero.
#[inline(always)]
fn is_end_searched(layout: &Layout) -> bool {
    matches!(layout.size(), DataSize::Untold) && !layout.end_marks.is_empty()
}
