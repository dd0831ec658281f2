//! What an end makes of a message from its peer.

use std::time::Duration;

use model::message::Value;
use model::text::{Text, text};

use super::End;
use crate::Unsealed;
use crate::dialogue::Pair;
use crate::dialogue::memory::Seen;
use crate::dialogue::script::{Claim, Trigger};
use crate::field::Counter;
use crate::meaning::{Meaning, Topic};

impl End {
    pub(super) fn hear(&mut self, pair: &Pair, now: Duration, seen: &Seen, sent: &mut Vec<Unsealed>) {
        let (description, name) = (&pair.description, &pair.description.messages[seen.message].name);
        if !description.messages[seen.message].reply_to.is_empty() {
            self.session.asked.retain(|request| !description.messages[seen.message].reply_to.contains(request));
        }
        if self.has_stale_counter(seen) {
            self.history.last_heard =
                Some(text!("`{name}`, with a counter that does not follow", "“{name}”，其计数值不连续"));
            return;
        }
        self.skip_step_before(pair, now, seen.message, sent);
        self.session.memory.note(seen.clone());
        let claims = description.claims(self.side.other(), &[seen.message]);
        let objection =
            claims.iter().find_map(|&claim| pair.objection(claim, seen, &self.session.memory, &self.leniency));
        self.act_on(pair, now, seen, objection, sent);
    }

    pub(super) fn act_on(
        &mut self,
        pair: &Pair,
        now: Duration,
        seen: &Seen,
        objection: Option<Text>,
        sent: &mut Vec<Unsealed>,
    ) {
        let (description, script) = (&pair.description, pair.script(self.side));
        let name = &description.messages[seen.message].name;
        self.session.accepted.retain(|claim| claim.message != seen.message);
        match &objection {
            Some(objection) => {
                self.session.memory.is_charging = false;
                (self.history.refusal, self.history.last_heard) = (Some(objection.clone()), Some(objection.clone()));
            }
            None => self.accept(seen, description.claims(self.side.other(), &[seen.message])),
        }
        let rule = script.rules.iter().enumerate().find(|(_, rule)| {
            let is_kind = matches!(rule.trigger, Trigger::Wrong(_)) == objection.is_some();
            is_kind && rule.awaits().contains(&seen.message) && self.applies(rule) && self.holds(rule)
        });
        let is_awaited = script.rules.iter().any(|rule| rule.awaits().contains(&seen.message));
        if objection.is_none() && rule.map_or(!is_awaited, |(_, rule)| rule.keeps_alive) {
            (self.session.alive, self.history.has_timed_out) = (Some(now), false);
        }
        if objection.is_none() && script.rules.iter().all(|rule| rule.charge.is_none()) {
            self.switch(pair.claims_of(self.side.other()).iter().all(|need| self.session.accepted.contains(need)));
        }
        match rule {
            Some((index, _)) => self.fire(index, now, Some(seen), sent),
            None if objection.is_none() && is_awaited => {
                let state = &script.states[self.session.state];
                self.history.last_heard = Some(text!(
                    "`{name}`, which no rule takes in state `{state}`",
                    "“{name}”，但状态“{state}”下没有规则处理它"
                ));
            }
            None => {}
        }
    }

    fn accept(&mut self, seen: &Seen, claims: Vec<Claim>) {
        let description = self.pair.description.clone();
        let name = &description.messages[seen.message].name;
        if !claims.is_empty() {
            self.history.refusal = None;
        }
        self.session.accepted.extend(claims);
        if let Some(amps) = seen.quantity(&description, Meaning::BatteryCurrent) {
            self.session.requested_amps = Some(amps.to_f64());
        }
        self.note_step(seen.message);
        self.history.last_heard = Some(text!("`{name}`", "“{name}”"));
    }

    fn has_stale_counter(&mut self, seen: &Seen) -> bool {
        let description = self.pair.description.clone();
        let mut counters = description.fields_of(seen.message).map(|id| &description.fields[id]);
        let Some((field, value)) =
            counters.find_map(|field| field.counter.and(Some((field, seen.named(&field.label.name)?))))
        else {
            return false;
        };
        let is_stale = match (field.counter, value) {
            (Some(Counter::RepeatedInReply), Value::Number(number)) if self.pair.is_reply(seen.message) => {
                !self.composer.was_sent(&field.label.name, number.units as u64)
            }
            (Some(Counter::Rising), _) => self.counters.insert(field.label.id, value.clone()).as_ref() == Some(value),
            _ => false,
        };
        is_stale && !self.leniency.overlooks.contains(&Topic::Counter)
    }
}
