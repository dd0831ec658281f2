//! Picks the windows that are frames. Real ones follow each other at a fixed spacing, and chance ones do not.

use std::collections::HashMap;

use super::check::{Checksum, Probe, Window};
use super::view::View;
use crate::learn::bits::log2;

/// What it costs, in bits, to leave some bytes out and start again.
const BREAK: f32 = 10.0;
/// A window of so many bytes is long, and so many values show that its kind recurs.
const LONG: usize = 32;
const RECURRING: usize = 4;

/// How much more likely a window is a frame than chance, in bits, knowing nothing of the protocol but its check.
pub fn plain_gain(check: &Checksum, window: &Window) -> f32 {
    let size = window.end - window.start;
    if window.value == 0 { -1.0 } else { check.strength(window.value) + 3.0 - log2(size) + 0.03 * size as f32 }
}

/// The plain gain of each window. Chance fills a long frame with short windows, so a window gains more if others that
/// start alike and are as long hold with other values.
pub fn gains(probe: &Probe) -> Vec<f32> {
    let kind = |window: &Window| (probe.view.bytes[window.start], window.end - window.start);
    let mut values = HashMap::<_, Vec<u64>>::new();
    for window in probe.windows().iter().filter(|window| window.value != 0 && kind(window).1 >= LONG) {
        let seen = values.entry(kind(window)).or_default();
        if seen.len() < RECURRING && !seen.contains(&window.value) {
            seen.push(window.value);
        }
    }
    let gain = |window: &Window| {
        let recurs = kind(window).1 >= LONG && values.get(&kind(window)).is_some_and(|seen| seen.len() == RECURRING);
        plain_gain(&probe.check, window) + if recurs { 0.2 * kind(window).1 as f32 } else { 0.0 }
    };
    probe.windows().iter().map(gain).collect()
}

/// The indices of the windows with the most gain that do not overlap, when each is followed by `spacing` more bytes.
/// Up to `slack` more, such as a preamble, cost only half a break.
pub fn tile(windows: &[Window], gains: &[f32], spacing: usize, slack: usize) -> Vec<usize> {
    let count = windows.len();
    // From each window on: the best score with it, the window that then comes next, and the best one to start with.
    let (mut score, mut next, mut best) = (vec![0.0; count + 1], vec![count; count], vec![count; count + 1]);
    for at in (0..count).rev() {
        let following = windows[at].end + spacing;
        let stretch_end = windows[at].stretch_end;
        let first = at + windows[at..].partition_point(|window| window.start < following.min(stretch_end));
        let mut rest = score[best[first]] - if following < stretch_end { BREAK } else { 0.0 };
        next[at] = best[first];
        let mut joined = first;
        while joined < count && windows[joined].start <= following + slack {
            let with = score[joined] - if windows[joined].start == following { 0.0 } else { BREAK / 2.0 };
            if with > rest {
                (rest, next[at]) = (with, joined);
            }
            joined += 1;
        }
        score[at] = gains[at] + rest;
        best[at] = if score[at] > score[best[at + 1]] { at } else { best[at + 1] };
    }
    let chosen = std::iter::successors(Some(best[0]), |&at| next.get(at).copied());
    chosen.take_while(|&at| at < count).collect()
}

/// What the first two bytes of a frame add to its gain, going by the frames that begin at `starts`.
pub fn opening_gain<'a>(view: &'a View, starts: &[usize]) -> impl Fn(usize) -> f32 + use<'a> {
    let front = move |start: usize| view.bytes[start..].first_chunk::<2>();
    let mut counts = [[0_usize; 256]; 2];
    for (at, &byte) in starts.iter().filter_map(|&start| front(start)).flat_map(|front| front.iter().enumerate()) {
        counts[at][usize::from(byte)] += 1;
    }
    // A window must not vouch for itself, so one is taken off each count.
    let total = starts.len() as f32;
    let gains =
        counts.map(|counts| counts.map(|count| (((count as f32 - 1.0).max(0.0) * 256.0 + 1.0) / (total + 1.0)).log2()));
    move |start| {
        front(start).map_or(-BREAK, |&[first, second]| {
            gains[0][usize::from(first)].clamp(-8.0, 6.0) + gains[1][usize::from(second)].clamp(-3.0, 3.0)
        })
    }
}
