//! The one place where messages are changed on their way out: for faults, for test cases and for the fuzzer.

pub mod faults;
mod source;
mod step;
pub mod tape;
#[cfg(test)]
mod tests;

use std::time::Duration;

use fastrand::Rng;
pub use source::{Draft, MessageSource, Nonsense};
pub use step::{Edit, Step, Target};

use super::actor::{Actor, DEVICE, Heard, Outbox};
use super::can;
use crate::medium::Medium;
use crate::text::Text;
use crate::transport::{Endpoint, Endpoints};

/// A source of messages, with steps between it and the wire.
///
/// Whatever the order of the steps, a message is first replaced, then edited, sealed, cut, repeated, given its
/// prefixes and timed. Only then does a transport split it.
pub struct Tamperer<S: ?Sized = dyn MessageSource> {
    pub source: Box<S>,
    /// Each step, with how many messages it has matched.
    steps: Vec<(Step, usize)>,
    /// While this is false, the steps are not applied.
    pub is_armed: bool,
    /// Keeps the messages that a step strikes from holding a valid frame.
    pub scrubber: Option<Box<dyn Nonsense>>,
    /// The last time at which a step struck for the first time.
    pub last_first_strike: Option<Duration>,
    endpoints: Endpoints,
    rng: Rng,
    previous: Option<Box<dyn Draft>>,
    /// No message starts before the last piece of one that was held up or split.
    free_at: Duration,
}

impl<S: MessageSource + ?Sized> Tamperer<S> {
    pub fn new(source: Box<S>, steps: Vec<Step>, seed: u64) -> Self {
        let (steps, rng) = (steps.into_iter().map(|step| (step, 0)).collect(), Rng::with_seed(seed));
        let (scrubber, last_first_strike, previous, free_at) = Default::default();
        Self {
            endpoints: source.endpoints(),
            source,
            steps,
            is_armed: true,
            scrubber,
            last_first_strike,
            rng,
            previous,
            free_at,
        }
    }

    /// Whether a step on this message has had one to strike.
    pub fn has_struck(&self, message: &Target) -> bool {
        self.steps.iter().any(|(step, matched)| step.on == *message && *matched > 0)
    }

    pub fn share(&self, step: usize) -> f64 {
        self.steps[step].0.share.unwrap_or(1.0)
    }

    pub fn set_share(&mut self, step: usize, share: f64) {
        self.steps[step].0.share = Some(share);
    }

    /// The source's own doubt, unless nothing that it says is to go out anyway.
    pub fn doubt(&self) -> Option<Text> {
        let is_muted = self.steps.iter().any(|(step, _)| step.on == Target::Any && step.edit == Edit::Drop);
        self.source.doubt().filter(|_| !is_muted)
    }

    /// Gives the device's endpoint the steps that act below it. An end that drops every message is silent there too.
    fn set_up(&self, now: Duration, endpoint: &mut Endpoint) {
        let is_due = |(step, matched): &&(Step, usize)| {
            self.is_armed && now >= step.from && *matched >= step.after.into() && step.share.is_none_or(|it| it >= 1.0)
        };
        let steps = || self.steps.iter().filter(is_due).map(|(step, _)| step);
        let spoil = |step: &Step| match &step.edit {
            Edit::Transport { stage, offset, bytes } => Some((*stage, *offset, bytes.clone())),
            _ => None,
        };
        endpoint.is_mute = steps().any(|step| step.on == Target::Any && step.edit == Edit::Drop);
        endpoint.spoils = steps().filter_map(spoil).collect();
    }

    /// The edits that strike this message.
    fn edits(&mut self, now: Duration, draft: &dyn Draft) -> Vec<Edit> {
        let mut edits = Vec::new();
        let applies = |step: &Step| self.is_armed && now >= step.from && (step.on == Target::Any || draft.is(&step.on));
        for (step, matched) in self.steps.iter_mut().filter(|(step, _)| applies(step)) {
            let first = usize::from(step.after);
            let is_due = *matched == first || (*matched > first && !matches!(step.edit, Edit::Flood { .. }));
            if is_due && step.share.is_none_or(|share| self.rng.f64() < share) {
                edits.push(step.edit.clone());
            }
            if *matched == first {
                self.last_first_strike = Some(now);
            }
            *matched += 1;
        }
        edits
    }

    fn send(&mut self, now: Duration, draft: Box<dyn Draft>, outbox: &mut Outbox) {
        let edits = self.edits(now, &*draft);
        let junk_id = draft.junk_id();
        let stale = self.previous.replace(draft.duplicate()).filter(|_| edits.contains(&Edit::Stale));
        let frame = (!edits.contains(&Edit::Drop)).then(|| self.frame(stale.unwrap_or(draft), &edits));
        let (mut writes, mut copies, mut delay, mut pause) = (Vec::new(), 1, Duration::ZERO, None);
        self.free_at = self.free_at.max(now);
        for edit in &edits {
            match edit {
                Edit::Prefix(bytes) => writes.push(bytes.clone()),
                Edit::Flood { byte, count } => writes.push(vec![*byte; (*count).into()]),
                Edit::Repeat(times) => copies += usize::from(*times),
                Edit::DelayMs(ms) => delay = Duration::from_millis((*ms).into()),
                _ if frame.is_none() => {}
                Edit::Junk => writes.push((0..self.rng.usize(1..=6)).map(|_| self.rng.u8(..)).collect()),
                Edit::HoldUp(time) => self.free_at = self.free_at.max(now + *time),
                Edit::Split(time) => pause = Some(*time),
                _ => {}
            }
        }
        if let Some(junk_id) = junk_id {
            writes = writes.iter().flat_map(|bytes| can::as_frames(bytes, junk_id)).collect();
        }
        writes.extend(frame.into_iter().flat_map(|frame| std::iter::repeat_n(frame, copies)));
        if let Some(scrubber) = self.scrubber.as_mut().filter(|_| !edits.is_empty()) {
            writes.iter_mut().for_each(|bytes| scrubber.scrub(bytes));
        }

        let (start, total) = (self.free_at + delay, writes.iter().map(Vec::len).sum());
        if junk_id.is_some() {
            // A frame cannot pause, so it comes late as a whole.
            self.free_at += pause.unwrap_or_default();
            return writes.into_iter().for_each(|record| outbox.send_at(self.free_at + delay, record));
        }
        let pause = pause.filter(|_| total > 1);
        let mut before_pause = if pause.is_some() { self.rng.usize(1..total) } else { total };
        self.free_at += pause.unwrap_or_default();
        for mut bytes in writes {
            let rest = bytes.split_off(before_pause.min(bytes.len()));
            before_pause -= bytes.len();
            outbox.send_at(start, bytes);
            outbox.send_at(self.free_at + delay, rest);
        }
    }

    /// One message's own bytes.
    fn frame(&mut self, mut draft: Box<dyn Draft>, edits: &[Edit]) -> Vec<u8> {
        let (mut fixed, mut mask, mut kept, mut wrong) = (None, 0, usize::MAX, None);
        for edit in edits {
            match edit {
                // A step on several messages may name a field that only some of them have.
                Edit::Set { field, value } => _ = draft.set(field, value),
                Edit::SetWrong { field, value } => {
                    let right = draft.plain().to_vec();
                    if draft.set(field, value).is_err() || *draft.plain() == right {
                        _ = draft.flip(field, &[1]);
                    }
                }
                Edit::Flip { field, bits } => _ = draft.flip(field, bits),
                Edit::Replay(field) => _ = draft.replay(field),
                Edit::WrongValue => draft.set_wrong_value(&mut self.rng),
                Edit::Patch { offset, bytes } => {
                    draft.plain().iter_mut().skip((*offset).into()).zip(bytes).for_each(|(old, new)| *old = *new)
                }
                Edit::XorChecksum(bits) => mask ^= bits,
                Edit::SetChecksum(value) => fixed = Some(*value),
                Edit::WrongCheck { index, keep, flip } => wrong = Some((*index, keep, flip)),
                Edit::KeepGuessedChecks => draft.keep_guessed_checks(),
                Edit::OmitCheck => return unchecked(&*draft),
                Edit::Cut(count) => kept = kept.min((*count).into()),
                _ => {}
            }
        }
        let highest: Vec<_> = draft.check_widths().iter().map(|bits| u64::MAX >> (64 - bits)).collect();
        let mut masks = vec![mask; highest.len()];
        if edits.contains(&Edit::SpoilCheck) && !masks.is_empty() {
            let index = if masks.len() > 1 { self.rng.usize(..masks.len()) } else { 0 };
            masks[index] ^= u64::from(self.rng.u32(1..=highest[index].try_into().unwrap_or(u32::MAX)));
        }
        let bytes = draft.seal_with(&|index, right| match wrong {
            Some((which, keep, flip)) if which == index => {
                let sent = (right & keep ^ flip) & highest[index];
                sent ^ u64::from(sent == right)
            }
            _ => (fixed.unwrap_or(right) ^ masks[index]) & highest[index],
        });
        let medium = if draft.junk_id().is_some() { Medium::Can } else { Medium::Serial };
        let length = medium.data(&bytes).len();
        if edits.contains(&Edit::Truncate) && length > 1 {
            kept = kept.min(self.rng.usize(1..length));
        }
        medium.truncate(&bytes, kept)
    }
}

/// Nothing goes out if the start of the next frame would pass for the missing check.
fn unchecked(draft: &dyn Draft) -> Vec<u8> {
    let (whole, bytes) = (draft.seal(), draft.seal_unchecked());
    if bytes.repeat(2).starts_with(&whole) { Vec::new() } else { bytes }
}

impl<S: MessageSource + ?Sized> Actor for Tamperer<S> {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        let mut endpoints = std::mem::take(&mut self.endpoints);
        if let Some(endpoint) = endpoints.by_line.get_mut(DEVICE) {
            self.set_up(now, endpoint);
        }
        endpoints.act(now, heard, outbox, |heard, outbox| {
            for draft in self.source.step(now, heard, outbox) {
                self.send(now, draft, outbox);
            }
        });
        self.endpoints = endpoints;
    }

    fn deadline(&self) -> Option<Duration> {
        self.source.deadline().into_iter().chain(self.endpoints.deadline()).min()
    }

    fn baud(&self) -> Option<u32> {
        self.source.baud()
    }
}
