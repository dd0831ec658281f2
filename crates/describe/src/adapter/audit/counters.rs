//! Follows each sender's counters.
//!
//! A logger that reads two wires in turn may list replies before their requests, or several requests before their
//! replies. So the two are paired in their order, and a pair that only fits that way proves nothing.

use std::collections::VecDeque;

use model::text::{Text, text};

use crate::field::{Counter, Field};

/// How far one wire may be listed ahead of the other.
const MOST_AHEAD: usize = 4;

/// One counter's value in one frame.
pub struct Count<'a> {
    pub field: &'a Field,
    /// Fields with the same key count together.
    pub key: String,
    pub sender: &'a str,
    pub value: u64,
    pub is_reply: bool,
    pub is_timed: bool,
}

pub enum Found {
    /// There is nothing to compare it with.
    Nothing,
    Right,
    Wrong(Text),
    /// It is back at its start, and no time shows whether the device was plugged in again.
    Restart,
}

struct Latest {
    key: String,
    sender: String,
    value: u64,
    /// It has repeated its peer's value, so it is the end that replies.
    follows: bool,
    /// Its values that the peer has not yet matched.
    unpaired: VecDeque<u64>,
}

#[derive(Default)]
pub struct Counters(Vec<Latest>);

impl Counters {
    /// Frames may have been missed, or the devices may have started again.
    pub fn forget(&mut self) {
        self.0.clear();
    }

    pub fn judge(&mut self, count: &Count) -> Found {
        let Count { field, value, .. } = *count;
        let find =
            |is_own| self.0.iter().position(|seen| seen.key == count.key && (seen.sender == count.sender) == is_own);
        let is_repeated = field.counter == Some(Counter::RepeatedInReply);
        let (known, peer) = (find(true), find(false).filter(|_| is_repeated));
        let own = known.unwrap_or_else(|| {
            let (key, sender) = (count.key.clone(), count.sender.into());
            self.0.push(Latest { key, sender, value, follows: false, unpaired: VecDeque::new() });
            self.0.len() - 1
        });
        let previous = known.map(|_| std::mem::replace(&mut self.0[own].value, value));
        let leader = peer.filter(|&peer| !self.0[peer].follows);
        self.0[own].follows |= is_repeated && (count.is_reply || leader.is_some_and(|at| self.0[at].value == value));
        let name = &field.label.name;
        let wrong = |value, right| {
            Found::Wrong(text!("`{name}` is {value}, not {right}.", "`{name}` 为 {value}，而非 {right}。"))
        };
        if self.0[own].follows {
            let Some(Ok([own, leader])) = leader.map(|at| self.0.get_disjoint_mut([own, at])) else {
                return Found::Nothing;
            };
            let place = leader.unpaired.iter().rposition(|&request| request == value);
            let is_open = !leader.unpaired.is_empty();
            leader.unpaired.drain(..place.map_or(leader.unpaired.len(), |place| place + 1));
            return match place {
                _ if value == leader.value => Found::Right,
                Some(_) => Found::Nothing,
                None if is_open || own.unpaired.len() == MOST_AHEAD => wrong(value, leader.value),
                None => {
                    own.unpaired.push_back(value);
                    Found::Nothing
                }
            };
        }
        let early_reply = peer.filter(|&at| self.0[at].follows).and_then(|at| self.0[at].unpaired.pop_front());
        let unpaired = &mut self.0[own].unpaired;
        unpaired.extend(early_reply.is_none().then_some(value));
        unpaired.drain(..unpaired.len().saturating_sub(MOST_AHEAD));
        let (lowest, highest) = field.counter_range().unwrap_or_default();
        let next = previous.map(|previous| if previous < highest { previous + 1 } else { lowest });
        // One wire alone does not show whether a counter leads or follows, and one that follows may skip.
        match (next.filter(|_| !is_repeated || peer.is_some()), early_reply) {
            (_, Some(reply)) if reply != value => wrong(reply, value),
            (None, _) => Found::Nothing,
            (Some(next), _) if next == value => Found::Right,
            _ if !count.is_timed && value <= lowest + 1 && Some(value) < previous => Found::Restart,
            (Some(next), _) => wrong(value, next),
        }
    }
}
