//! Works out a capture's frame alignment and checksum, and writes them as a profile.

mod fragment;
mod search;
mod survey;

use fragment::Fragment;
use model::counting::Order;
use protosniff_protocol::{Extended, Frame, Opcode};
use search::{Fit, Seen};
pub use survey::ChecksumSearch;

use super::{AppendixA, alignment, checksums};

fn identify_checksum(frames: &[Seen], profile: &AppendixA, fragment: &mut Fragment) -> bool {
    if frames.is_empty() {
        fragment.comment("Nothing identified: no frames with the layout of Appendix A.");
        return false;
    }
    let total: u64 = frames.iter().map(|seen| seen.times).sum();
    let is_most = |times: u64| times * 4 >= total * 3;
    let fits = search::rank(frames);
    if let Some(best) = search::proven(&fits, frames.len()) {
        let rest: Vec<_> = frames.iter().filter(|seen| !best.covers(seen)).copied().collect();
        let second = search::proven(&search::rank(&rest), rest.len());
        if is_most(best.times + second.map_or(0, |second| second.times)) {
            let mut found: Vec<_> = [best].into_iter().chain(second).collect();
            found.order_by_key(|fit| frames.iter().position(|seen| fit.covers(seen)));
            found.iter().for_each(|fit| fragment.identified(fit, total));
            fragment.link(found[0].checksum, profile);
            fragment.dialect(frames.iter().filter(|seen| found.iter().any(|fit| fit.covers(seen))), profile);
            return found.get(1).is_none_or(|later| fragment.change(later.checksum, last_offer(frames, &found[0])));
        }
    }
    let mut candidates: Vec<_> = fits.into_iter().filter(|fit| is_most(fit.times)).collect();
    // With nothing proven, a catalogued checksum is the better guess even where damage makes another fit more.
    candidates.order_by_key(|fit| checksums::name_of(fit.checksum).is_none());
    if let Some(guess) = candidates.first() {
        fragment.candidates(&candidates, frames.len());
        fragment.link(guess.checksum, profile);
        fragment.dialect(frames.iter().filter(|seen| guess.covers(seen)), profile);
    } else {
        fragment.comment(
            "Nothing identified: no CRC-8, sum or xor of the first eight bytes gives the ninth in most frames.",
        );
        fragment
            .comment("The frames are damaged, the checksum changes midway, or it is of another kind: ask the vendor.");
    }
    false
}

/// The last set or done on a vendor's flag under the first checksum, which is what a change follows.
fn last_offer(frames: &[Seen], first: &Fit) -> Option<Extended> {
    frames.iter().rev().filter(|seen| first.covers(seen)).find_map(|seen| match alignment::fields(&seen.window)? {
        Frame::Extended(frame) if matches!(frame.opcode, Opcode::SET | Opcode::DONE) => {
            frame.flag.name().is_none().then_some(frame)
        }
        _ => None,
    })
}
