//! Numbers that go up by one from frame to frame.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use model::counting::{commonest, median, tally};

use super::bits::Bits;
use super::frame::{Frame, pause, rest_among};

const FEWEST_STEPS: usize = 6;
const RESTARTS: usize = 4;
/// Where in a byte a counter may start, from the top, and how many bits it then has.
const FORMS: [(usize, usize); 8] = [(0, 8), (1, 7), (2, 6), (3, 5), (4, 4), (0, 4), (5, 3), (6, 2)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter {
    pub bits: Bits,
    pub is_echoed: bool,
    steps: usize,
}

impl Counter {
    /// The best one among `bytes`, clear of the `taken` bits, in `frames` in the order in which they were sent.
    pub fn find(frames: &[&Frame], bytes: Range<usize>, taken: &[Bits]) -> Option<Self> {
        let words = (bytes.start + 1..bytes.end)
            .flat_map(|at| [false, true].map(|is_little| Bits::whole(at - 1, 2, is_little)));
        let places = words.chain(bytes.flat_map(|at| FORMS.map(|(start, count)| Bits::new(8 * at + start, count))));
        let free = places.filter(|bits| taken.iter().all(|other| !other.overlaps(*bits)));
        let pauses = frames.windows(2).filter_map(|pair| pause(pair[0], pair[1]));
        let rest = rest_among(pauses).unwrap_or(Duration::MAX);
        let found: Vec<_> = free.filter_map(|bits| Self::at(frames, bits, rest)).collect();
        // A counter's low bits rise too, and may run on by luck where a new session starts it again.
        let most = found.iter().map(|(counter, _)| counter.steps).max()?;
        let allowance = |counter: &Self| if counter.bits.count > 8 { 0 } else { RESTARTS };
        let near = found.into_iter().filter(|(counter, _)| counter.steps + allowance(counter) >= most);
        near.rev().max_by_key(|(counter, values)| (*values, counter.steps)).map(|(counter, _)| counter)
    }

    /// With the number of values that it took. After a pause of over `rest` it may start anywhere.
    fn at(frames: &[&Frame], bits: Bits, rest: Duration) -> Option<(Self, usize)> {
        let values = || frames.iter().filter_map(|&frame| Some((frame, bits.get(&frame.bytes)?)));
        let (mut latest, mut previous) = (BTreeMap::<_, (&Frame, u64)>::new(), None);
        let (mut steps, mut stays, mut jumps, mut echoes, mut has_carried) = (0, 0, 0, 0, false);
        for (frame, value) in values() {
            let goes_on = |(last, _): &(&Frame, u64)| last.capture == frame.capture && pause(last, frame) <= Some(rest);
            let last = latest.insert(frame.channel, (frame, value)).filter(goes_on);
            match last.map(|(_, last)| value.wrapping_sub(last) & bits.mask()) {
                Some(1) => (steps, has_carried) = (steps + 1, has_carried || value.trailing_zeros() >= 8),
                Some(0) => stays += 1,
                Some(_) => jumps += 1,
                None => {}
            }
            echoes += usize::from(previous.replace(value) == Some(value));
            if jumps + stays > 2 * steps + 30 {
                return None;
            }
        }
        // On one channel, each value comes twice if the reply repeats it.
        let is_twice = latest.len() == 1 && (steps * 2 / 3..=steps * 3 / 2).contains(&stays);
        // Only a carry shows that a second byte belongs to it.
        if steps < FEWEST_STEPS
            || bits.count > 8 && !has_carried
            || jumps * 8 > steps
            || stays * 10 > steps && !is_twice
        {
            return None;
        }
        // A round of requests numbered 1 to 9 rises too, but it starts again before its bits are used up.
        let seen = tally(values().map(|(_, value)| value));
        let is_round = seen.len() as u64 <= bits.mask() && seen.len() < 16 && jumps >= 3 * latest.len();
        // Nor does a counter tell the size of its frame, but for the few values with which a session opens.
        let sized = tally(frames.iter().map(|frame| (bits.get(&frame.bytes), frame.bytes.len())));
        let usual_sizes = |(&value, &all): (&u64, &usize)| {
            let usual = sized.iter().filter(|(key, count)| key.0 == Some(value) && **count * 4 >= all);
            usual.map(|(key, _)| key.1).collect::<Vec<_>>()
        };
        let alike = commonest(seen.iter().map(usual_sizes)).map_or(0, |(_, count)| count);
        let tells_size = sized.values().all(|&count| count >= 3) && alike * 2 <= seen.len();
        (!is_round && !tells_size && !tells_data(frames, bits, seen.len()))
            .then_some((Self { bits, is_echoed: echoes * 3 >= steps + stays, steps }, seen.len()))
    }

    /// Whether a byte that goes from `last` to `next` may be counting, in four or more of its bits. A count that is sent
    /// only in every few turns goes up by a few.
    pub fn is_step(last: u64, next: u64) -> bool {
        let is_next = |&(start, count): &(usize, usize)| {
            let one = 1 << (8 - start - count);
            let mask = Bits::new(start, count).mask() * one;
            count >= 4 && next == last & !mask | (last + one) & mask
        };
        (last + 1..=last + 4).contains(&next) || FORMS.iter().any(is_next)
    }

    pub fn keys(&self) -> String {
        let (kind, echo) =
            if self.is_echoed { ("repeated-in-reply", ", and the reply repeats it") } else { ("rising", "") };
        format!("counter = \"{kind}\", guess = \"It went up by one {} times{echo}.\"", self.steps)
    }
}

/// Whether frames are far more like the one a whole round before than like any other, as those of a few kinds that
/// come in turn are. The number takes so many `values`.
fn tells_data(frames: &[&Frame], bits: Bits, values: usize) -> bool {
    if values > 8 {
        return false;
    }
    let differing = |one: &Frame, other: &Frame| one.bytes.iter().zip(&other.bytes).filter(|(a, b)| a != b).count();
    // Requests may differ in the number alone, so the replies that repeat it are compared too.
    let turns: Vec<_> = frames.chunk_by(|one, next| bits.get(&one.bytes) == bits.get(&next.bytes)).collect();
    let own: Vec<_> = frames.iter().copied().filter(|frame| frame.channel == frames[0].channel).collect();
    let requests = own.chunk_by(|one, next| bits.get(&one.bytes) == bits.get(&next.bytes)).map(|turn| turn[0]);
    let replies = turns.iter().map(|turn| turn[turn.len() - 1]);
    let is_told = |frames: Vec<&Frame>| {
        let unlike = |lag: usize| median(frames.windows(lag + 1).map(|pair| differing(pair[0], pair[lag])));
        // The number itself and a check over it differ in any case.
        unlike(values).is_some_and(|alike| (1..values).all(|lag| unlike(lag) > Some(alike + 3)))
    };
    is_told(requests.collect()) || is_told(replies.collect())
}
