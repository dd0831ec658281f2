//! Says how much current the bytes on a described link allow.

use std::time::Duration;

use model::dialogue::Judge;
use model::message::Value;
use model::mismatch::{CURRENT_TOLERANCE, DEGREES_OF_DRIFT};
use model::side::Side;
use model::tamper::{Edit, Step};
use model::text::{Text, text};

use super::Pair;
use super::accept::Leniency;
use super::memory::{Memory, Seen};
use super::script::Claim;
use super::windows::Windows;
use crate::field::FieldId;
use crate::meaning::Meaning;

/// A late proof may answer a challenge this many changes back.
const MEMORIES: usize = 8;

/// A meaning, with the field's name where several fields of one meaning say different things.
type Need = (Meaning, String);

pub struct Recognition {
    pair: Pair,
    device: Side,
    ours: Windows,
    theirs: Windows,
    /// What had been said at the last few messages, the latest last.
    memories: Vec<Memory>,
    /// What a control stated rightly.
    needs: Option<Vec<Need>>,
    met: Vec<Need>,
    /// The same again, as if no guessed field meant anything. The second is `None` until some message suits.
    sure_needs: Option<Vec<Need>>,
    surely_met: Option<Vec<Need>>,
    /// The guessed fields that have not suited in this case.
    doubted: Vec<FieldId>,
    /// When the last message that suits reached the device.
    last_good: Option<Duration>,
    /// For a charger: until when each request may be served, and its amps.
    requests: Vec<(Duration, f64)>,
    has_spoken: bool,
}

impl Recognition {
    pub fn new(device: Side, pair: &Pair) -> Self {
        let [ours, theirs] = [(); 2].map(|()| Windows::new(pair.description.clone()));
        let (memories, met, requests) = (vec![Memory::default()], Vec::new(), Vec::new());
        Self {
            pair: pair.clone(),
            device,
            ours,
            theirs,
            memories,
            needs: None,
            met,
            sure_needs: None,
            surely_met: None,
            doubted: Vec::new(),
            last_good: None,
            requests,
            has_spoken: false,
        }
    }

    fn need(&self, claim: Claim) -> Need {
        let is_named = matches!(claim.meaning, Meaning::Identity | Meaning::Proof);
        (
            claim.meaning,
            if is_named { self.pair.description.fields[claim.field].label.name.clone() } else { String::new() },
        )
    }

    fn remember(&mut self, seen: Seen) {
        let mut memory = self.memories.last().cloned().unwrap_or_default();
        memory.note(seen);
        self.memories.push(memory);
        self.memories.drain(..self.memories.len().saturating_sub(MEMORIES));
    }

    fn suits(&self, claim: Claim, seen: &Seen) -> bool {
        if self.pair.is_genuine(claim, seen) {
            return true;
        }
        // A proof that a relayed charger did not give is wrong, which we can tell without the key.
        if claim.meaning == Meaning::Proof && self.pair.is_relayed(self.device.other()) {
            return false;
        }
        let leniency = Leniency {
            drift: if self.device == Side::Battery { DEGREES_OF_DRIFT.into() } else { 0.0 },
            ..Leniency::default()
        };
        self.memories.iter().rev().take(if claim.meaning == Meaning::Proof { MEMORIES } else { 1 }).any(|memory| {
            let mut memory = memory.clone();
            memory.note(seen.clone());
            self.pair.objection(claim, seen, &memory, &leniency).is_none()
        })
    }

    fn is_recognised(&self) -> bool {
        self.last_good.is_some() && self.needs.iter().flatten().all(|need| self.met.contains(need))
    }
}

impl Judge for Recognition {
    fn begin_case(&mut self) {
        (self.met, self.last_good, self.has_spoken) = (Vec::new(), None, false);
        (self.surely_met, self.doubted) = (None, Vec::new());
    }

    fn heard(&mut self, bytes: &[u8]) {
        let theirs = if bytes.is_empty() {
            Vec::new()
        } else {
            self.theirs.messages(bytes, &self.pair.messages_from(self.device))
        };
        for seen in theirs {
            self.has_spoken = true;
            self.remember(seen);
        }
    }

    fn sent(&mut self, bytes: &[u8], arrives: Duration) {
        let (description, grace) = (self.pair.description.clone(), self.pair.pace.release_time());
        for seen in self.ours.messages(bytes, &self.pair.messages_from(self.device.other())) {
            let claims = description.claims(self.device.other(), &[seen.message]);
            let wrong: Vec<_> = claims.iter().filter(|&&claim| !self.suits(claim, &seen)).map(|it| it.field).collect();
            if wrong.iter().all(|&id| self.pair.is_guess(id)) {
                let sure =
                    claims.iter().filter(|claim| !self.pair.is_guess(claim.field)).map(|&claim| self.need(claim));
                let sure: Vec<_> =
                    sure.filter(|need| self.surely_met.iter().flatten().all(|met| met != need)).collect();
                self.surely_met.get_or_insert_default().extend(sure);
                self.doubted.retain(|id| !wrong.contains(id));
                self.doubted.extend(&wrong);
            }
            if wrong.is_empty() {
                let fresh: Vec<_> =
                    claims.iter().map(|&claim| self.need(claim)).filter(|need| !self.met.contains(need)).collect();
                self.met.extend(fresh);
                self.last_good = Some(arrives);
                let asked =
                    description.meanings_in(seen.message).find(|claim| claim.meaning == Meaning::BatteryCurrent);
                if let Some(Value::Number(amps)) = asked.and_then(|claim| seen.get(&description, claim.field)) {
                    let amps =
                        if amps.units == 0 { 0.0 } else { amps.max(&self.pair.profile.charger.current.min).to_f64() };
                    self.requests.retain(|(until, _)| *until + grace > arrives);
                    self.requests.push((arrives + grace, amps * CURRENT_TOLERANCE));
                }
            }
            self.remember(seen);
        }
    }

    fn learn(&mut self) {
        self.needs.get_or_insert_with(|| self.met.clone());
        self.sure_needs.get_or_insert_with(|| self.surely_met.clone().unwrap_or_default());
    }

    fn guess(&self, steps: &[Step]) -> Option<Text> {
        let (description, ours) = (&self.pair.description, self.device.other());
        // What a learned frame must look like is a guess too: a constant may be an address that the device ignores.
        let is_reshaped = |step: &Step| matches!(step.edit, Edit::Patch { .. } | Edit::Flip { .. });
        let may_be_valid = self.surely_met.is_some() || description.is_learned && steps.iter().any(is_reshaped);
        let is_met = |need| self.surely_met.iter().flatten().any(|met| met == need);
        if !may_be_valid || !self.sure_needs.iter().flatten().all(is_met) {
            return None;
        }
        let meant = self.pair.messages_from(ours).into_iter().flat_map(|message| description.meanings_in(message));
        let is_at_stake = |claim: &Claim| match self.is_recognised() {
            true => claim.meaning == Meaning::BatteryCurrent,
            false => claim.meaning.is_claim_of(ours) && !self.met.contains(&self.need(*claim)),
        };
        let learned = text!(
            "The description was learned. Confirm it from the manual, and delete `learned`.",
            "该协议描述由学习得到。请依据说明书确认后删除 learned。"
        );
        let at_stake = || self.pair.to_confirm(meant.filter(is_at_stake).map(|claim| claim.field));
        self.pair.to_confirm(self.doubted.clone()).or_else(at_stake).or(description.is_learned.then_some(learned))
    }

    fn allows(&self, time: Duration) -> f64 {
        let is_alive = self.last_good.is_some_and(|last| time <= last + self.pair.pace.release_time());
        let served = self.requests.iter().filter(|(until, _)| time <= *until).map(|(_, amps)| *amps).reduce(f64::max);
        match self.device {
            _ if !self.is_recognised() => 0.0,
            Side::Battery => f64::INFINITY,
            // A request that is made once holds for as long as the link does.
            Side::Charger if is_alive => {
                served.or(self.requests.last().map(|(_, amps)| *amps)).unwrap_or(f64::INFINITY)
            }
            Side::Charger => 0.0,
        }
    }

    fn has_cooperated(&self) -> bool {
        self.has_spoken && self.is_recognised()
    }
}
