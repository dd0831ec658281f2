//! Follows each sender's counters.

use crate::engine::described::field::{Counter, Field};
use crate::text::{Text, text};

struct Latest {
    field: String,
    sender: String,
    value: u64,
    /// It has repeated its peer's value, so it is the end that replies.
    follows: bool,
}

#[derive(Default)]
pub struct Counters(Vec<Latest>);

impl Counters {
    /// Frames may have been missed, or the devices may have started again.
    pub fn forget(&mut self) {
        self.0.clear();
    }

    /// What is wrong with `value`, or `None` if there is nothing to compare it with.
    pub fn judge(&mut self, field: &Field, sender: &str, value: u64, is_reply: bool) -> Option<Option<Text>> {
        let (name, mask) = (&field.label.name, field.number()?.width.mask());
        let find = |is_own| self.0.iter().position(|seen| seen.field == *name && (seen.sender == sender) == is_own);
        let (own, peer) = (find(true), find(false).map(|at| &self.0[at]));
        let is_repeated = field.counter == Some(Counter::RepeatedInReply);
        let request = peer.filter(|peer| is_repeated && !peer.follows).map(|peer| peer.value);
        let follows = is_repeated && (is_reply || own.is_some_and(|at| self.0[at].follows) || request == Some(value));
        // One wire alone does not show whether a counter leads or follows, and one that follows may skip.
        let is_lone = is_repeated && peer.is_none();
        let next = own.map(|at| self.0[at].value.wrapping_add(1) & mask);
        let expected = if follows { request } else { next };
        let latest = Latest { field: name.clone(), sender: sender.into(), value, follows };
        match own {
            Some(at) => self.0[at] = latest,
            None => self.0.push(latest),
        }
        let expected = expected.filter(|_| !is_lone)?;
        Some(
            (value != expected)
                .then(|| text!("`{name}` is {value}, not {expected}.", "`{name}` 为 {value}，而非 {expected}。")),
        )
    }
}
