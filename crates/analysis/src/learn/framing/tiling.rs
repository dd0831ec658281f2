//! Picks the windows that are frames. Real ones follow each other at a fixed spacing, and chance ones do not.

use model::counting::commonest;

use super::check::{Checksum, Window};
use super::unusual::USUAL_STARTS;
use super::view::View;
use crate::learn::bits::log2;

/// What it costs, in bits, to leave some bytes out and start again.
const BREAK: f32 = 10.0;
const USUAL_ENDS: [u8; 9] = [0x0D, 0x0A, 0x77, 0x16, 0x03, 0x7E, 0xC0, 0x55, 0xE5];

/// How much more likely a window is a frame than chance, in bits, knowing nothing of the protocol but its check.
pub fn plain_gain(check: &Checksum, window: &Window) -> f32 {
    let size = window.end - window.start;
    if window.value == 0 { -1.0 } else { check.strength(window.value) + 3.0 - log2(size) + 0.03 * size as f32 }
}

/// The windows with the most gain that do not overlap, when each is followed by `spacing` more bytes. Up to `slack`
/// more, such as a preamble, cost only half a break.
pub fn tile(windows: &[Window], gains: &[f32], spacing: usize, slack: usize) -> Vec<Window> {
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
    chosen.filter_map(|at| windows.get(at).copied()).collect()
}

/// How many of the `spacing` bytes between two windows open the second frame. The others close the first.
pub fn opening_bytes(view: &View, tiles: &[Window], spacing: usize) -> usize {
    let column = |place: &dyn Fn(&Window) -> Option<usize>| {
        let common = commonest(tiles.iter().filter_map(|tile| view.bytes.get(place(tile)?)));
        common.filter(|(_, count)| count * 10 >= tiles.len().saturating_sub(1) * 6).map(|(byte, _)| *byte)
    };
    let after: Vec<_> = (0..spacing).map(|at| column(&|tile| Some(tile.end + at))).collect();
    let breaks = view.is_break.iter().filter(|&&is_break| is_break).count().clamp(2, tiles.len().max(2));
    let score = |opening: usize| {
        let (closing, first) = (&after[..spacing - opening], column(&|tile| tile.start.checked_sub(opening)));
        let starts = tiles.iter().filter_map(|tile| tile.start.checked_sub(opening));
        let edges = starts.chain(tiles.last().map(|tile| tile.end + closing.len()));
        let at_breaks = edges.filter(|&at| view.is_break.get(at) == Some(&true)).count();
        let closes =
            closing.iter().map(|byte| byte.map_or(-6.0, |byte| if USUAL_ENDS.contains(&byte) { 0.5 } else { -0.5 }));
        let opens = match first {
            Some(b'\r' | b'\n') => -6.0,
            Some(byte) if USUAL_STARTS.contains(&byte) => 4.0,
            Some(_) => 3.0,
            None => 0.0,
        };
        8.0 * at_breaks as f32 / breaks as f32 + closes.sum::<f32>() + opens
    };
    (0..=spacing).max_by(|&one, &other| score(one).total_cmp(&score(other))).unwrap_or(0)
}

/// What the first two bytes of a frame add to its gain, going by how the frames in `tiles` begin.
pub fn opening_gain<'a>(view: &'a View, tiles: &[Window], opening: usize) -> impl Fn(&Window) -> f32 + use<'a> {
    let front = move |window: &Window| view.bytes.get(window.start.checked_sub(opening)?..)?.first_chunk::<2>();
    let mut counts = [[0_usize; 256]; 2];
    for (at, &byte) in tiles.iter().filter_map(front).flat_map(|front| front.iter().enumerate()) {
        counts[at][usize::from(byte)] += 1;
    }
    // A window must not vouch for itself, so one is taken off each count.
    let total = tiles.len() as f32;
    let gains =
        counts.map(|counts| counts.map(|count| (((count as f32 - 1.0).max(0.0) * 256.0 + 1.0) / (total + 1.0)).log2()));
    move |window| {
        front(window).map_or(-BREAK, |&[first, second]| {
            gains[0][usize::from(first)].clamp(-8.0, 6.0) + gains[1][usize::from(second)].clamp(-3.0, 3.0)
        })
    }
}
