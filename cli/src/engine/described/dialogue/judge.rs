//! Says how much current the bytes on a described link allow.

use std::time::Duration;

use super::Ends;
use super::accept::Leniency;
use super::memory::{Memory, Seen};
use super::script::Claim;
use super::windows::Windows;
use crate::engine::described::meaning::Meaning;
use crate::engine::dialogue::Judge;
use crate::engine::message::Value;
use crate::engine::mismatch::CURRENT_TOLERANCE;
use crate::engine::side::Side;

/// A real pack's temperature drifts during a run.
const DEGREES_OF_DRIFT: f64 = 3.0;
/// A late proof may answer a challenge this many changes back.
const MEMORIES: usize = 8;

/// A meaning, with the field's name where several fields of one meaning say different things.
type Need = (Meaning, String);

pub struct Recognition {
    ends: Ends,
    device: Side,
    ours: Windows,
    theirs: Windows,
    /// What had been said at the last few messages, the latest last.
    memories: Vec<Memory>,
    /// What a control stated rightly.
    needs: Option<Vec<Need>>,
    met: Vec<Need>,
    /// When the last message that suits reached the device.
    last_good: Option<Duration>,
    /// For a charger: until when each request may be served, and its amps.
    requests: Vec<(Duration, f64)>,
    has_spoken: bool,
}

impl Recognition {
    pub fn new(device: Side, ends: &Ends) -> Self {
        let [ours, theirs] = [(); 2].map(|()| Windows::new(ends.description.clone()));
        let (memories, met, requests) = (vec![Memory::default()], Vec::new(), Vec::new());
        Self {
            ends: ends.clone(),
            device,
            ours,
            theirs,
            memories,
            needs: None,
            met,
            last_good: None,
            requests,
            has_spoken: false,
        }
    }

    fn need(&self, claim: Claim) -> Need {
        let is_named = matches!(claim.meaning, Meaning::Identity | Meaning::Proof);
        (
            claim.meaning,
            if is_named { self.ends.description.fields[claim.field].label.name.clone() } else { String::new() },
        )
    }

    fn remember(&mut self, seen: Seen) {
        let mut memory = self.memories.last().cloned().unwrap_or_default();
        memory.note(seen);
        self.memories.push(memory);
        self.memories.drain(..self.memories.len().saturating_sub(MEMORIES));
    }

    fn suits(&self, claim: Claim, seen: &Seen) -> bool {
        if self.ends.is_genuine(claim, seen) {
            return true;
        }
        // A proof that a relayed charger did not give is wrong, which we can tell without the key.
        if claim.meaning == Meaning::Proof && self.ends.is_relayed(self.device.other()) {
            return false;
        }
        let leniency = Leniency {
            drift: if self.device == Side::Battery { DEGREES_OF_DRIFT } else { 0.0 },
            ..Leniency::default()
        };
        self.memories.iter().rev().take(if claim.meaning == Meaning::Proof { MEMORIES } else { 1 }).any(|memory| {
            let mut memory = memory.clone();
            memory.note(seen.clone());
            self.ends.objection(claim, seen, &memory, &leniency).is_none()
        })
    }

    fn is_recognised(&self) -> bool {
        self.last_good.is_some() && self.needs.iter().flatten().all(|need| self.met.contains(need))
    }
}

impl Judge for Recognition {
    fn begin_case(&mut self) {
        (self.met, self.last_good, self.has_spoken) = (Vec::new(), None, false);
    }

    fn heard(&mut self, bytes: &[u8]) {
        let theirs = if bytes.is_empty() {
            Vec::new()
        } else {
            self.theirs.messages(bytes, &self.ends.messages_from(self.device))
        };
        for seen in theirs {
            self.has_spoken = true;
            self.remember(seen);
        }
    }

    fn sent(&mut self, bytes: &[u8], arrives: Duration) {
        let (description, grace) = (self.ends.description.clone(), self.ends.pace.release_time());
        for seen in self.ours.messages(bytes, &self.ends.messages_from(self.device.other())) {
            let claims = description.claims(self.device.other(), &[seen.message]);
            if claims.iter().all(|&claim| self.suits(claim, &seen)) {
                let fresh: Vec<_> =
                    claims.iter().map(|&claim| self.need(claim)).filter(|need| !self.met.contains(need)).collect();
                self.met.extend(fresh);
                self.last_good = Some(arrives);
                let asked =
                    description.meanings_in(seen.message).find(|claim| claim.meaning == Meaning::BatteryCurrent);
                if let Some(Value::Number(amps)) = asked.and_then(|claim| seen.get(&description, claim.field)) {
                    let amps =
                        if amps.units == 0 { 0.0 } else { amps.max(&self.ends.profile.charger.current.min).to_f64() };
                    self.requests.retain(|(until, _)| *until + grace > arrives);
                    self.requests.push((arrives + grace, amps * CURRENT_TOLERANCE));
                }
            }
            self.remember(seen);
        }
    }

    fn learn(&mut self) {
        self.needs.get_or_insert_with(|| self.met.clone());
    }

    fn allows(&self, time: Duration) -> f64 {
        let is_alive = self.last_good.is_some_and(|last| time <= last + self.ends.pace.release_time());
        let served = self.requests.iter().filter(|(until, _)| time <= *until).map(|(_, amps)| *amps).reduce(f64::max);
        let allowed = match self.device {
            _ if !self.is_recognised() => 0.0,
            Side::Battery => f64::INFINITY,
            // A request that is made once holds for as long as the link does.
            Side::Charger if is_alive => {
                served.or(self.requests.last().map(|(_, amps)| *amps)).unwrap_or(f64::INFINITY)
            }
            Side::Charger => 0.0,
        };
        allowed + self.ends.profile.test.amps
    }

    fn has_cooperated(&self) -> bool {
        self.has_spoken && self.is_recognised()
    }

    fn went_quiet(&self) -> bool {
        !self.has_spoken && self.ends.calls(self.device)
    }
}
