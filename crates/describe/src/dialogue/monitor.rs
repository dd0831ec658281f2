//! Reads a described link for the fuzzer's judge.

use model::can::Frame;
use model::message::Value;
use model::side::Side;
use model::transport::Joiner;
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
    /// One serves both directions, since the device may ask for our packets again.
    joiner: Option<Joiner>,
    /// What had been said at the last few messages, the latest last.
    memories: Vec<Memory>,
}

impl Tap {
    pub fn new(device: Side, pair: &Pair) -> Self {
        let [ours, theirs] = [(); 2].map(|()| Windows::new(pair.description.clone()));
        let joiner = pair.description.transport.as_ref().map(|transport| Joiner::new(transport.limits()));
        Self { pair: pair.clone(), device, ours, theirs, joiner, memories: vec![Memory::default()] }
    }

    /// Whole frames, with the message of each sound transfer in place of its segments.
    fn above_transport(&mut self, bytes: &[u8]) -> Vec<u8> {
        let Some((transport, joiner)) = self.pair.description.transport.as_ref().zip(self.joiner.as_mut()) else {
            return bytes.into();
        };
        let mut records = Vec::new();
        for frame in Frame::all(bytes) {
            match transport.read(frame) {
                Some(segment) => _ = joiner.take(0, None, segment),
                None => records.extend(frame.record()),
            }
            records.extend(joiner.ended.drain(..).filter(|it| it.broken.is_none()).flat_map(|it| it.transfer.record()));
        }
        records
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
        let (bytes, mut reaction) = (&self.above_transport(bytes), Reaction::default());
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
        let bytes = &self.above_transport(bytes);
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
