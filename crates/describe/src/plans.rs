//! Keeps the plans of the frames that a stream has had, and finds the one for the next frame.
//!
//! Frames are of one kind if they agree in layout, length, the request before them and the bits that select messages.

use super::Description;
use super::decoded::{Asked, Decoded};
use super::kinds::{Key, Kinds, front};
use super::plan::Plan;
use super::trail::Trail;
use super::walk::{Slot, Spent};

/// Many readers see only a few frames, and would gain nothing.
const FRAMES_BEFORE_PLANS: usize = 32;
/// Past this size of all plans together, every plan is forgotten.
const MAX_SIZE: usize = 1 << 14;
const PLANS_OF_A_KIND: usize = 32;
/// A kind that goes on needing new plans gets one for only so many frames, since a plan costs more than a walk.
const MISSES_FOR_A_LATE_PLAN: usize = 64;

#[derive(Default)]
struct Kind {
    plans: Vec<Plan>,
    misses: usize,
}

#[derive(Default)]
pub struct Plans {
    walked: usize,
    /// For each layout, the bits of the first eight bytes that mark it or select a message.
    masks: Vec<u64>,
    kinds: Option<Kinds<Kind>>,
    size: usize,
    slots: Vec<Slot>,
}

/// A copy learns afresh.
impl Clone for Plans {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// How much of a frame is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    AllFields,
    /// No fields, if each number lies among those that these plans gave before.
    NewValues,
}

impl Plans {
    /// The same as [`Decoded::new`].
    #[inline(always)]
    pub fn decode<'a>(
        &'a mut self,
        description: &'a Description,
        (layout, plain): (usize, &'a [u8]),
        asked: Asked,
        detail: Detail,
    ) -> Decoded<'a> {
        // Numbers are loaded eight bytes at a time, so a shorter frame is filled up.
        let first = front(plain);
        let words = if plain.len() < 8 { &first.to_le_bytes() } else { plain };
        let walk = |slots: &'a mut _, spent: &mut _| Decoded::new(description, (layout, plain), asked, slots, spent);
        if self.kinds.is_none() || self.size > MAX_SIZE {
            self.start_afresh(description);
        }
        let Some(kinds) = &mut self.kinds else { return walk(&mut self.slots, &mut Spent::default()) };
        let mask = self.masks[layout];
        let kind = kinds.get_or_add(Key::new(first & mask, asked, plain.len() << 8 | layout));
        if let Some(at) = kind.plans.iter().position(|plan| plan.fits(words)) {
            let plan = &mut kind.plans[at];
            let (index, warnings) = (plan.index, plan.warnings);
            let known = Decoded { description, layout, index, plain, slots: &[], warnings, skimmed_by: None };
            if detail == Detail::NewValues && plan.has_seen(words) {
                return Decoded { skimmed_by: Some(plan), ..known };
            }
            return match plan.fill(description, words) {
                Some(warnings) => Decoded { slots: &plan.slots, warnings, ..known },
                None => walk(&mut self.slots, &mut Spent::default()),
            };
        }
        std::hint::cold_path();
        kind.misses += 1;
        let is_due = kind.misses <= PLANS_OF_A_KIND || kind.misses.is_multiple_of(MISSES_FOR_A_LATE_PLAN);
        let mut spent = Spent { trail: is_due.then(Box::<Trail>::default), ..Spent::default() };
        let decoded = walk(&mut self.slots, &mut spent);
        if let Some(plan) = spent.trail.and_then(|trail| Plan::new(&decoded, *trail, words, mask)) {
            self.size += plan.size();
            kind.plans.truncate(PLANS_OF_A_KIND - 1);
            kind.plans.insert(0, plan);
        }
        decoded
    }

    #[cold]
    fn start_afresh(&mut self, description: &Description) {
        self.walked += 1;
        if self.walked >= FRAMES_BEFORE_PLANS {
            self.masks = description.layouts.iter().map(|layout| layout.steering_bits(description)).collect();
            (self.kinds, self.size) = (Some(Kinds::default()), 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::builtin;

    #[test]
    fn a_plan_reads_changed_examples_as_a_walk_does() {
        let (mut rng, mut skimmed) = (fastrand::Rng::with_seed(17), 0);
        for description in builtin::descriptions() {
            let (mut plans, mut slots, mut opened) = (Plans::default(), Vec::new(), Default::default());
            for (index, wire) in description.examples() {
                let (layout, name) = (description.messages[index].layout, &description.name);
                let sound = description.layouts[layout].open(&description, wire, &mut opened).to_vec();
                for round in 0..400 {
                    let mut plain = sound.clone();
                    (0..round % 3).for_each(|_| plain[rng.usize(..sound.len())] ^= 1 << rng.u8(..8));
                    let requests = description.messages[index].reply_to.iter().map(|&it| Asked::Message(it));
                    let asked = rng.choice(Vec::from_iter(requests.chain([Asked::Anything, Asked::Nothing]))).unwrap();
                    let walked = Decoded::new(&description, (layout, &plain), asked, &mut slots, &mut Spent::default());
                    let detail = rng.choice([Detail::AllFields, Detail::NewValues]).unwrap();
                    let planned = plans.decode(&description, (layout, &plain), asked, detail);
                    assert_eq!((planned.index, planned.warnings), (walked.index, walked.warnings), "{name}");
                    if planned.skimmed_by.is_some() {
                        skimmed += 1;
                    } else {
                        assert_eq!(planned.slots, walked.slots, "{name}");
                    }
                }
            }
        }
        assert!(skimmed > 5000, "{skimmed}");
    }
}
