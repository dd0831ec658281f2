//! Plays one fuzz case on the line, showing the witness every byte.

use std::time::Duration;

use super::case::{Action, Case, Step};
use super::witness::Witness;
use crate::emulation::{Actor, Outbox, Sealed, Side};
use crate::engine::profile::Profile;
use crate::lab::stimuli::Insistent;

/// More than this waiting to cross the line, and a frame is left out, so that a case cannot run on into the next.
const MAX_BACKLOG: Duration = Duration::from_millis(400);

struct Script {
    role: Insistent,
    /// Each step, and how many frames it has matched.
    steps: Vec<(Step, usize)>,
    previous: Option<Sealed>,
}

pub struct Player {
    pub witness: Witness,
    /// When everything that we have written will have crossed the line.
    pub line_free: Duration,
    script: Option<Script>,
    waiting: Outbox,
    ours: Side,
    profile: Profile,
}

impl Player {
    pub fn new(device: Side, profile: &Profile) -> Self {
        let witness = Witness::new(device, profile);
        Self {
            witness,
            line_free: Duration::ZERO,
            script: None,
            waiting: Outbox::default(),
            ours: device.other(),
            profile: profile.clone(),
        }
    }

    pub fn start(&mut self, case: &Case) {
        self.witness.begin_case();
        let steps = case.steps.iter().map(|step| (step.clone(), 0)).collect();
        self.script = Some(Script { role: Insistent::new(self.ours, &self.profile), steps, previous: None });
    }

    pub fn stop(&mut self) {
        self.script = None;
        self.waiting.clear();
    }
}

impl Script {
    /// The bytes to send for one frame, and how late.
    fn spoil(&mut self, sealed: Sealed) -> (Vec<u8>, Duration) {
        let mut actions = Vec::new();
        for (step, matched) in self.steps.iter_mut().filter(|(step, _)| step.on.matches(sealed.frame)) {
            let first = usize::from(step.after);
            if *matched == first || (*matched > first && !matches!(step.action, Action::Flood { .. })) {
                actions.push(&step.action);
            }
            *matched += 1;
        }
        let previous = self.previous.replace(sealed).filter(|_| actions.contains(&&Action::Stale));
        let [mut body @ .., _] = previous.unwrap_or(sealed).bytes();
        let (mut bytes, mut delay, mut copies, mut kept) = (Vec::new(), Duration::ZERO, 1, usize::MAX);
        let (mut fixed, mut mask) = (None, 0);
        for action in actions {
            match action {
                Action::Patch { offset, bytes } => {
                    body.iter_mut().skip((*offset).into()).zip(bytes).for_each(|(old, new)| *old = *new)
                }
                Action::XorChecksum(bits) => mask ^= bits,
                Action::SetChecksum(value) => fixed = Some(*value),
                Action::Cut(count) => kept = kept.min((*count).into()),
                Action::Drop => kept = 0,
                Action::Repeat(times) => copies += usize::from(*times),
                Action::DelayMs(ms) => delay = Duration::from_millis((*ms).into()),
                Action::Prefix(prefix) => bytes.extend(prefix),
                Action::Flood { byte, count } => bytes.extend(std::iter::repeat_n(byte, (*count).into())),
                Action::Stale => {}
            }
        }
        let check = fixed.unwrap_or(sealed.checksum.of(&body)) ^ mask;
        (0..copies).for_each(|_| bytes.extend(body.into_iter().chain([check]).take(kept)));
        (bytes, delay)
    }
}

impl Actor for Player {
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox) {
        self.witness.heard(heard);
        if let Some(script) = &mut self.script {
            for sealed in script.role.step(now, heard) {
                let (bytes, delay) = script.spoil(sealed);
                self.waiting.send_at(now + delay, bytes);
            }
        }
        while let Some(bytes) = self.waiting.take_due(now) {
            if !bytes.is_empty() && self.line_free <= now + MAX_BACKLOG {
                let baud = self.baud().unwrap_or(self.profile.link.baud).min(self.profile.link.baud);
                self.line_free = self.line_free.max(now) + Duration::from_secs(10 * bytes.len() as u64) / baud;
                self.witness.sent(&bytes, self.line_free);
                outbox.send_at(now, bytes);
            }
        }
    }

    fn deadline(&self) -> Option<Duration> {
        let of_role = self.script.as_ref().and_then(|script| script.role.role().deadline());
        of_role.into_iter().chain(self.waiting.deadline()).min()
    }

    fn baud(&self) -> Option<u32> {
        self.script.as_ref()?.role.role().baud()
    }
}
