//! Pairs each query with its response, and each done with its set.

use std::collections::VecDeque;
use std::time::Duration;

use model::audit::{Ledger, Place, Verdict, is_overdue};
use model::stream::Entry;
use model::text::text;
use protosniff_protocol::{Extended, Flag, Frame, Opcode};

use super::checks::{self, RuleId};
use super::values::TEST_DATA;
use crate::AppendixA;

/// With an adapter on each wire, a reply can be stamped this much before its question.
const REORDER: Duration = Duration::from_millis(50);
/// A query with fewer frames than this after it may have lost its response to the end of the capture.
const FRAMES_AFTER: u64 = 2;
/// A pack that asks the same thing so often running is getting no answer.
const STUCK_AFTER: u64 = 3;
const MAX_OPEN: usize = 256;

struct Heard {
    frame: Extended,
    place: Place,
    /// Its place among the capture's frames.
    number: u64,
}

#[derive(Default)]
pub struct Exchange {
    frames: u64,
    /// Both ends are in the capture, so a missing reply was not sent.
    pub sees_both: bool,
    sees_pack: bool,
    has_got_further: bool,
    /// One query for each flag from before the far end first spoke: it may not have been plugged in.
    before_contact: Vec<(Heard, u64)>,
    open: VecDeque<Heard>,
    /// The latest set of each flag.
    sets: VecDeque<Extended>,
    /// A reply whose question may be the very next frame.
    early: Option<Heard>,
    /// Some channel has a gap, so that frames may be missing.
    pub is_in_gap: bool,
}

fn answers(question: Extended, reply: Extended) -> bool {
    question.flag == reply.flag
        && match (question.opcode, reply.opcode) {
            (Opcode::QUERY, Opcode::RESPONSE) => {
                reply.data != TEST_DATA || question.data == TEST_DATA || !Flag::LIMITS.contains(&reply.flag)
            }
            (Opcode::SET, Opcode::DONE) => question.data == reply.data,
            _ => false,
        }
}

impl Exchange {
    pub fn frame(&mut self, entry: &Entry, frame: Frame, protocol: &AppendixA, ledger: &mut Ledger) {
        self.frames += 1;
        self.expire(entry, protocol, ledger);
        let extended = if let Frame::Extended(frame) = frame { Some(frame) } else { None };
        let is_answered = self.settle_early(extended.map(|frame| (entry, frame)), protocol, ledger);
        let Some(frame) = extended else {
            (self.sees_pack, self.has_got_further) = (true, true);
            return;
        };
        let heard = Heard { frame, place: Place::of(entry), number: self.frames };
        match frame.opcode {
            Opcode::QUERY if !is_answered => self.query(heard, protocol),
            Opcode::SET => {
                (self.sees_pack, self.has_got_further) = (true, true);
                self.sets.retain(|set| set.flag != frame.flag);
                self.sets.truncate(MAX_OPEN);
                self.sets.push_front(frame);
            }
            Opcode::RESPONSE => self.response(heard, ledger),
            Opcode::DONE if self.sets.iter().any(|&set| answers(set, frame)) => {
                self.sees_both = true;
                ledger.check(RuleId::DoneEchoesSet).pass();
            }
            Opcode::DONE => self.early = Some(heard),
            _ => {}
        }
        self.sees_pack |= self.sees_both && frame.opcode == Opcode::QUERY;
    }

    fn query(&mut self, query: Heard, protocol: &AppendixA) {
        let flag = query.frame.flag;
        // Nobody owes an answer about a flag that neither Appendix A nor the dialect gives a value.
        let is_declared = protocol.words.flags.added().iter().any(|term| term.code == flag.code());
        if self.is_in_gap || !(Flag::LIMITS.contains(&flag) || is_declared) {
            return;
        }
        if self.sees_both {
            return self.open.push_back(query);
        }
        match self.before_contact.iter_mut().find(|(first, _)| first.frame.flag == flag) {
            Some((_, times)) => *times += 1,
            None => self.before_contact.push((query, 1)),
        }
    }

    fn response(&mut self, response: Heard, ledger: &mut Ledger) {
        let first = self.before_contact.iter().position(|(query, _)| answers(query.frame, response.frame));
        let repeats = first.map(|at| self.before_contact.remove(at).1);
        let open = self.open.iter().rposition(|query| answers(query.frame, response.frame));
        let was_open = open.and_then(|at| self.open.remove(at)).is_some();
        ledger.note(checks::before_charger(), repeats.map_or(0, |times| times - u64::from(!was_open)));
        if was_open || repeats.is_some() {
            (self.sees_both, self.sees_pack) = (true, true);
            ledger.check(RuleId::QueriesAnswered).pass();
        } else {
            self.early = Some(response);
        }
    }

    /// Whether `next` is the question of the reply before it. A done that has none is judged now.
    fn settle_early(&mut self, next: Option<(&Entry, Extended)>, protocol: &AppendixA, ledger: &mut Ledger) -> bool {
        let Some(Heard { frame: reply, place, .. }) = self.early.take() else { return false };
        let is_paired = next.is_some_and(|(entry, question)| {
            let is_close =
                entry.time.zip(place.time).is_some_and(|(asked, then)| asked.saturating_sub(then) <= REORDER);
            is_close && entry.channel != place.channel && answers(question, reply)
        });
        let is_done = reply.opcode == Opcode::DONE;
        if is_paired {
            ledger.check(if is_done { RuleId::DoneEchoesSet } else { RuleId::QueriesAnswered }).pass();
        } else if is_done && self.sees_pack && !self.is_in_gap {
            let done = protocol.words.describe(reply.into());
            let what = match self.sets.iter().find(|set| set.flag == reply.flag) {
                Some(&set) => {
                    let set = protocol.words.describe(set.into());
                    text!("\"{done}\" does not echo \"{set}\".", "“{done}”与“{set}”不一致。")
                }
                None => text!("\"{done}\" follows no set of that flag.", "“{done}”之前没有该标志的设置帧。"),
            };
            ledger.check(RuleId::DoneEchoesSet).fail(place, what);
        }
        is_paired
    }

    fn expire(&mut self, now: &Entry, protocol: &AppendixA, ledger: &mut Ledger) {
        let link = &protocol.link;
        while let Some(query) = self.open.front() {
            let is_late = match now.time.zip(query.place.time) {
                Some((now, then)) => is_overdue(then, now, protocol.timeout()),
                None => self.frames - query.number > u64::from(2 * link.timeout_ms / link.period_ms),
            };
            let is_given_up = is_late || self.open.len() > MAX_OPEN;
            let Some(query) = self.open.pop_front_if(|_| is_given_up) else { return };
            Self::unanswered(query, protocol, ledger);
        }
    }

    fn unanswered(query: Heard, protocol: &AppendixA, ledger: &mut Ledger) {
        let (asked, timeout) = (protocol.words.describe(query.frame.into()), protocol.link.timeout_ms);
        let what = text!(
            "\"{asked}\" got no valid response (timeout {timeout} ms).",
            "“{asked}”没有得到有效应答（超时 {timeout} ms）。"
        );
        ledger.check(RuleId::QueriesAnswered).fail(query.place, what);
    }

    /// The capture ends or has a gap.
    pub fn edge(&mut self, protocol: &AppendixA, ledger: &mut Ledger) {
        self.settle_early(None, protocol, ledger);
        let first = std::mem::take(&mut self.before_contact);
        let is_stuck = !self.has_got_further && first.last().is_some_and(|(_, times)| *times >= STUCK_AFTER);
        if self.sees_both {
            let queries = first.into_iter().map(|(query, _)| query).chain(std::mem::take(&mut self.open));
            queries
                .filter(|query| self.frames - query.number >= FRAMES_AFTER)
                .for_each(|query| Self::unanswered(query, protocol, ledger));
        } else if is_stuck {
            let reason = text!(
                "The pack repeats a query and gets no further: either no charger answers, or its wire is not in the capture.",
                "电池组反复查询而没有进展：或者没有充电器应答，或者记录中没有充电器的线路。"
            );
            ledger.check(RuleId::QueriesAnswered).if_unjudged(Verdict::Inconclusive, reason);
        } else if !first.is_empty() {
            let reason = text!("The capture holds only one side of the exchange.", "记录中只有一方的通信。");
            ledger.check(RuleId::QueriesAnswered).if_unjudged(Verdict::NotChecked, reason);
        }
        self.sets.clear();
        self.sees_pack = false;
    }
}
