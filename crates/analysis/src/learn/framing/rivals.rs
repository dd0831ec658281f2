//! Says what else would fit a capture, and which further capture would decide.

use model::counting::{Order, constant, set_of};

use super::account::{Account, Found};
use super::check::{Probe, Rule};
use super::layout::Layout;
use super::measure::FLAGS;
use super::view::{Coding, View, Wire};

/// An account that takes up to so many bits more than the best is its rival.
const CLOSE: f32 = 3.0;

/// What a rival differs in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Difference {
    Cuts,
    Check,
    Sizes,
}

/// One for each kind of difference, without its full stop. The accounts are all of `part`.
pub fn sentences<'a>(part: &Wire, best: &Account, others: impl Iterator<Item = &'a Account>) -> Vec<String> {
    let view = View::new(part, best.coding.clone());
    let probe = Probe::new(&view, best.placement.check);
    let resized = [CLOSE, -CLOSE].map(|favour| best.regrown(&probe, favour));
    let mut close: Vec<&Account> = resized.iter().collect();
    others.for_each(|other| close.push(other));
    close.retain(|other| other.bits() <= best.bits() + CLOSE && other.share >= 0.9 * best.share);
    close.retain(|other| other.placement.is_checked() || other.is_convincing());
    close.order_by(|one, other| one.bits().total_cmp(&other.bits()));
    let (ours, mut named) = (set_of(best.layouts.iter().map(Layout::sentence)), Vec::new());
    let rival = |other: &Account| {
        let difference = difference(best, other).filter(|difference| !named.contains(difference))?;
        let words = other.layouts.iter().map(Layout::sentence).find(|words| !ours.contains(words))?;
        named.push(difference);
        let remedy = match difference {
            Difference::Cuts => "A capture that starts in silence, or that has the times of its frames, would decide",
            Difference::Check => "A capture in which more values change, such as one of another pack, would decide",
            Difference::Sizes => "A frame of another size would decide, such as one from a pack with more cells",
        };
        Some(format!("This fits about as well: {words}. {remedy}"))
    };
    close.into_iter().filter_map(rival).collect()
}

/// A flag is mostly kept out of the data by an escape, which shows only in a frame that needs it.
pub fn unseen_escape(coding: &Coding, frames: &[Found]) -> Option<String> {
    let mark = constant(frames.iter().map(|found| found.bytes[0])).filter(|mark| FLAGS.contains(mark))?;
    let holds_it = |found: &Found| found.bytes[1..found.bytes.len() - 1].contains(&mark);
    (*coding == Coding::Plain && !frames.iter().any(holds_it)).then(|| {
        format!("An escape for {mark:02X} fits as well, since no frame holds that byte. A longer capture, or one of another pack, would decide")
    })
}

/// `None` if the two would read any capture alike.
fn difference(best: &Account, other: &Account) -> Option<Difference> {
    let starts = set_of(best.frames.iter().map(|found| found.place.start));
    if other.frames.iter().filter(|found| starts.contains(&found.place.start)).count() * 2 < other.frames.len() {
        return Some(Difference::Cuts);
    }
    // A check that leaves out a mark is the same as one that covers it and has another constant.
    let check = |account: &Account| {
        let (check, opening) = (account.placement.check, account.placement.opening);
        let is_in_mark = account.layouts.iter().all(|layout| opening <= layout.start_mark.len());
        let rule = match check.rule {
            Rule::Sum { negate, .. } => u64::from(negate),
            Rule::Crc(crc) => 2 + crc.poly,
        };
        (rule, check.size, check.gap, account.placement.closing, if is_in_mark { 0 } else { opening })
    };
    let sizes = |account: &Account| set_of(account.layouts.iter().map(|layout| layout.length()));
    if check(best) != check(other) {
        Some(Difference::Check)
    } else {
        (sizes(best) != sizes(other)).then_some(Difference::Sizes)
    }
}
