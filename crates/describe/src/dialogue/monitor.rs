//! Reads a described link for the fuzzer's judge.

use model::message::Value;
use model::side::Side;
use policy::{Leniency, Monitor, Reaction, Stated, Statement};

use super::Pair;
use super::memory::{Memory, Seen};
use super::script::Claim;
use super::windows::Windows;
use crate::meaning::Meaning;

/// A late proof may answer a challenge this many changes back.
const MEMORIES: usize = 8;

pub struct Tap {
    pair: Pair,
    device: Side,
    ours: Windows,
    theirs: Windows,
    /// What had been said at the last few messages, the latest last.
    memories: Vec<Memory>,
}

impl Tap {
    pub fn new(device: Side, pair: &Pair) -> Self {
        let [ours, theirs] = [(); 2].map(|()| Windows::new(pair.description.clone()));
        Self { pair: pair.clone(), device, ours, theirs, memories: vec![Memory::default()] }
    }

    fn remember(&mut self, seen: Seen) {
        let mut memory = self.memories.last().cloned().unwrap_or_default();
        memory.note(seen);
        self.memories.push(memory);
        self.memories.drain(..self.memories.len().saturating_sub(MEMORIES));
    }

    fn stated(&self, claim: Claim, seen: &Seen) -> Stated {
        let (pair, is_proof) = (&self.pair, claim.meaning == Meaning::Proof);
        let suits = |memory: &Memory| {
            let mut memory = memory.clone();
            memory.note(seen.clone());
            pair.objection(claim, seen, &memory, &Leniency::default()).is_none()
        };
        match (seen.get(&pair.description, claim.field), claim.meaning.quantity(&pair.profile)) {
            _ if pair.is_genuine(claim, seen) => Stated::Matches(true),
            // A proof that a relayed charger did not give is wrong, which we can tell without the key.
            _ if is_proof && pair.is_relayed(self.device.other()) => Stated::Matches(false),
            (Some(Value::Number(number)), Some(_)) => {
                Stated::Number(pair.description.fields[claim.field].signed(*number).to_f64())
            }
            _ => Stated::Matches(self.memories.iter().rev().take(if is_proof { MEMORIES } else { 1 }).any(suits)),
        }
    }
}

impl Monitor for Tap {
    fn heard(&mut self, bytes: &[u8]) -> Reaction {
        let mut reaction = Reaction::default();
        if !bytes.is_empty() {
            for seen in self.theirs.messages(bytes, &self.pair.messages_from(self.device)) {
                let stated = seen.quantity(&self.pair.description, Meaning::BatteryTemperature);
                (reaction.has_answered, reaction.temperature) = (true, stated.or(reaction.temperature));
                self.remember(seen);
            }
        }
        reaction
    }

    fn sent(&mut self, bytes: &[u8]) -> Vec<Statement> {
        let messages = self.ours.messages(bytes, &self.pair.messages_from(self.device.other()));
        let statement = |seen: Seen| {
            let claims = self.pair.description.meanings_in(seen.message);
            let values = claims.map(|claim| (claim.field, self.stated(claim, &seen))).collect();
            self.remember(seen);
            Statement { values, answers: None }
        };
        messages.into_iter().map(statement).collect()
    }
}
