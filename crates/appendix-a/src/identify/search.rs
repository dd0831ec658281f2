//! Tries every checksum that a profile can name against a set of frames.

use std::cmp::Reverse;
use std::collections::HashSet;

use model::counting::Order;
use protosniff_protocol::{Checksum, FRAME_LEN, START_BYTE};

use crate::alignment::{self, Window};
use crate::checksums::{self, CrcParameters};

/// Each polynomial, reflected or not on the way in and out, with each constant.
const CUSTOM_CRCS: f64 = 255.0 * 4.0 * 256.0;
/// A checksum is proven once the odds of so good a fit by chance are below this.
const MAX_CHANCE: f64 = 1e-5;

#[derive(Clone, Copy)]
pub struct Seen {
    pub window: Window,
    pub times: u64,
}

#[derive(Clone, Copy)]
pub struct Fit {
    pub checksum: Checksum,
    /// How many different frames it fits, and how many counting repeats.
    pub different: usize,
    pub times: u64,
    /// How many different last bytes those frames have. Damaged copies of one frame share theirs, and a poor
    /// polynomial that ignores the damaged bits fits them all, so only this counts as evidence.
    variety: usize,
}

impl Fit {
    fn of(checksum: Checksum, frames: &[Seen]) -> Self {
        let (mut fit, mut is_seen) = (Self { checksum, different: 0, times: 0, variety: 0 }, [false; 256]);
        for seen in frames.iter().filter(|seen| alignment::fits(&seen.window, checksum)) {
            fit.different += 1;
            fit.times += seen.times;
            fit.variety += usize::from(!std::mem::replace(&mut is_seen[usize::from(seen.window[FRAME_LEN - 1])], true));
        }
        fit
    }

    fn strength(&self) -> (usize, usize) {
        (self.variety, self.different)
    }

    pub fn covers(&self, seen: &Seen) -> bool {
        alignment::fits(&seen.window, self.checksum)
    }

    /// At one length, init and final xor only add a constant, so the best one is the commonest difference.
    fn with_best_constant(parameters: CrcParameters, frames: &[Seen]) -> Self {
        let (plain, mut tally) = (parameters.checksum(), [(0, 0); 256]);
        for Seen { window: [body @ .., last], times } in frames {
            let slot = &mut tally[usize::from(plain.of(body) ^ last)];
            *slot = (slot.0 + 1, slot.1 + times);
        }
        let constant = (0..=u8::MAX).max_by_key(|&constant| tally[usize::from(constant)]).unwrap_or_default();
        Self::of(usual_spelling(parameters, constant), frames)
    }
}

/// Vendors mostly start from 00 or FF and end with one of them, so FF is tried as the init.
fn usual_spelling(parameters: CrcParameters, constant: u8) -> Checksum {
    let from_ones = CrcParameters { init: 0xFF, ..parameters };
    match constant ^ from_ones.checksum().of(&[0; FRAME_LEN - 1]) {
        xorout @ (0x00 | 0xFF) if !matches!(constant, 0x00 | 0xFF) => CrcParameters { xorout, ..from_ones },
        _ => CrcParameters { xorout: constant, ..parameters },
    }
    .checksum()
}

/// Two CRCs that agree on an empty frame and on each single bit agree on every frame.
fn fingerprint(checksum: Checksum) -> Vec<u8> {
    let bodies = (0..56).map(|bit| 1_u64 << bit).chain([0, u64::MAX >> 8]);
    bodies.map(|body| checksum.of(&(u64::from(START_BYTE) << 56 | body).to_be_bytes())).collect()
}

/// Every checksum that fits some frame, the best first and among equals the catalogued first, without synonyms.
pub fn rank(frames: &[Seen]) -> Vec<Fit> {
    if frames.is_empty() {
        return Vec::new();
    }
    let named = checksums::NAMED.iter().map(|&(_, checksum)| Fit::of(checksum, frames));
    let reflections = [(false, false), (true, true), (true, false), (false, true)];
    let custom = reflections.into_iter().flat_map(|(refin, refout)| {
        // Real polynomials are odd, so those make the better guesses.
        let polys = (1..=u8::MAX).step_by(2).chain((2..=u8::MAX).step_by(2));
        polys.map(move |poly| CrcParameters { poly, refin, refout, ..CrcParameters::default() })
    });
    let mut known = HashSet::new();
    let all = named.chain(custom.map(|parameters| Fit::with_best_constant(parameters, frames)));
    let mut fits: Vec<_> = all.filter(|fit| fit.different > 0 && known.insert(fingerprint(fit.checksum))).collect();
    fits.order_by_key(|fit| Reverse(fit.strength()));
    fits
}

/// The best of `ranked`, if it has no equal and its fit to some of `different` frames cannot be chance.
pub fn proven(ranked: &[Fit], different: usize) -> Option<Fit> {
    let best = *ranked.first()?;
    let tried = checksums::name_of(best.checksum).map_or(CUSTOM_CRCS, |_| checksums::NAMED.len() as f64);
    let trials = different - (best.different - best.variety);
    let chance = (0..best.variety).fold(tried, |chance, hit| chance * (trials - hit) as f64 / (hit + 1) as f64 / 256.0);
    // A poor polynomial has few values to give, and shows itself only by missing no frame at all.
    let chance_of_all =
        if best.different == different { tried / (best.variety as f64).powi(different as i32) } else { 1.0 };
    (chance.min(chance_of_all) < MAX_CHANCE && ranked.get(1).is_none_or(|rival| rival.strength() < best.strength()))
        .then_some(best)
}
