//! One end of a described link, following its script. It has no I/O and no clock.

use std::time::Duration;

use super::Ends;
use super::accept::Leniency;
use super::compose::Composer;
use super::memory::{Memory, Seen};
use super::receiver::{Arrival, Receiver};
use super::script::{Claim, Rule, Script, Trigger};
use crate::engine::described::Unsealed;
use crate::engine::described::field::Counter;
use crate::engine::described::meaning::{Meaning, Topic};
use crate::engine::message::Value;
use crate::engine::side::Side;
use crate::error::Result;
use crate::text::{Text, text};

/// What is forgotten when the peer goes quiet.
#[derive(Default)]
pub(super) struct Session {
    pub state: usize,
    entered: Duration,
    /// The `after_ms` rules that have fired in this state.
    fired: Vec<usize>,
    pub memory: Memory,
    /// When the peer last kept the link alive.
    pub alive: Option<Duration>,
    /// The requests that wait for a reply.
    asked: Vec<usize>,
    /// The peer's claims that were last found to suit.
    accepted: Vec<Claim>,
    pub requested_amps: Option<f64>,
}

/// What has happened, for saying how far the dialogue got.
#[derive(Default)]
pub(super) struct History {
    /// Each kind of message, in the order in which it was first sent or accepted.
    pub steps: Vec<usize>,
    pub last_sent: Option<(usize, Vec<u8>)>,
    /// What came after that, or why it was not acted on.
    pub last_heard: Option<Text>,
    pub last_good: Option<Seen>,
    pub refusal: Option<Text>,
    /// A rule that could not be carried out.
    pub fault: Option<String>,
    pub has_timed_out: bool,
}

pub struct End {
    pub(super) ends: Ends,
    pub(super) side: Side,
    pub(super) leniency: Leniency,
    pub(super) receiver: Receiver,
    pub(super) session: Session,
    pub(super) history: History,
    composer: Composer,
    started: Option<Duration>,
    /// For each rule: the last period in which it was looked at, and how often it has fired.
    clocks: Vec<(Option<u128>, usize)>,
    /// The last value of each rising counter that was heard, by message.
    counters: Vec<(usize, Value)>,
}

impl End {
    pub fn new(side: Side, ends: &Ends, leniency: Leniency) -> Self {
        Self {
            receiver: Receiver::new(ends.description.clone()),
            session: Session::default(),
            history: History::default(),
            composer: Composer::new(ends.next_seed()),
            started: None,
            clocks: vec![(None, 0); ends.script(side).rules.len()],
            counters: Vec::new(),
            ends: ends.clone(),
            side,
            leniency,
        }
    }

    pub(super) fn script(&self) -> &Script {
        self.ends.script(self.side)
    }

    /// Takes what has arrived, and gives the messages that are now due.
    pub fn advance(&mut self, now: Duration, heard: &[u8]) -> Vec<Unsealed> {
        if self.started.is_none() {
            (self.started, self.session.entered) = (Some(now), now);
        }
        if self.expiry().is_some_and(|expiry| now >= expiry) {
            self.start_over(now);
            self.history.has_timed_out = true;
        }
        let (ends, mut sent) = (self.ends.clone(), Vec::new());
        self.receiver.push(heard);
        while let Some(arrival) = self.receiver.next(self.side.other(), &self.session.asked) {
            match arrival {
                Arrival::Message(seen) => self.hear(&ends, now, &seen, &mut sent),
                Arrival::Other(what) => self.history.last_heard = Some(what),
            }
        }
        let rules = &ends.script(self.side).rules;
        let due: Vec<_> = (0..rules.len()).filter(|&index| self.is_due(index, &rules[index], now)).collect();
        for index in due {
            if self.holds(&rules[index]) {
                self.fire(index, &rules[index], now, None, &mut sent);
            }
        }
        sent
    }

    pub(super) fn start_over(&mut self, now: Duration) {
        self.session = Session { entered: now, ..Session::default() };
        self.composer.end_session();
    }

    fn expiry(&self) -> Option<Duration> {
        // An `after_ms` rule that is still to come is the script's own timeout.
        let waits = self.script().rules.iter().enumerate().filter_map(|(index, rule)| self.wait_ends(index, rule));
        let since = self.session.alive.or((self.session.state != 0).then_some(self.session.entered))?;
        Some(waits.fold(since + self.ends.pace.timeout, |expiry, wait| expiry.max(wait + Duration::from_millis(1))))
    }

    fn applies(&self, rule: &Rule) -> bool {
        rule.states.is_empty() || rule.states.contains(&self.session.state)
    }

    fn wait_ends(&self, index: usize, rule: &Rule) -> Option<Duration> {
        let Trigger::After(wait) = rule.trigger else { return None };
        (self.applies(rule) && !self.session.fired.contains(&index)).then(|| self.session.entered + wait)
    }

    fn period_of(&self, rule: &Rule) -> Option<Duration> {
        if let Trigger::Every(period) = rule.trigger { Some(period.unwrap_or(self.ends.pace.period)) } else { None }
    }

    /// Periods keep to a fixed grid, so a late step causes no drift and no burst.
    fn is_due(&mut self, index: usize, rule: &Rule, now: Duration) -> bool {
        if let Some(period) = self.period_of(rule) {
            let slot = now.saturating_sub(self.started.unwrap_or(now)).as_nanos() / period.as_nanos();
            return self.clocks[index].0.replace(slot) != Some(slot) && self.applies(rule);
        }
        let is_due = self.wait_ends(index, rule).is_some_and(|end| now >= end);
        if is_due {
            // The script asked for this wait, so the link's timeout starts again after it.
            self.session.alive = self.session.alive.and(Some(now));
            self.session.fired.push(index);
        }
        is_due
    }

    pub fn next_deadline(&self) -> Option<Duration> {
        let Some(started) = self.started else { return Some(Duration::ZERO) };
        let next = |(index, rule)| match self.period_of(rule).filter(|_| self.applies(rule)) {
            Some(period) => {
                let (slot, _): (Option<u128>, _) = self.clocks[index];
                Some(started + Duration::from_nanos((slot.map_or(0, |slot| slot + 1) * period.as_nanos()) as u64))
            }
            None => self.wait_ends(index, rule),
        };
        self.script().rules.iter().enumerate().filter_map(next).chain(self.expiry()).min()
    }

    fn holds(&mut self, rule: &Rule) -> bool {
        let result =
            rule.condition.as_ref().map_or(Ok(true), |condition| self.session.memory.is_true(condition, &self.ends));
        self.or_note(result).unwrap_or(false)
    }

    fn or_note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.history.fault = Some(error.to_string())).ok()
    }

    fn hear(&mut self, ends: &Ends, now: Duration, seen: &Seen, sent: &mut Vec<Unsealed>) {
        let (description, script) = (&ends.description, ends.script(self.side));
        let name = &description.messages[seen.message].name;
        if !description.messages[seen.message].reply_to.is_empty() {
            self.session.asked.retain(|request| !description.messages[seen.message].reply_to.contains(request));
        }
        if self.has_stale_counter(seen) {
            self.history.last_heard =
                Some(text!("`{name}`, with a counter that does not follow", "“{name}”，其计数值不连续"));
            return;
        }
        self.session.memory.note(seen.clone());
        let claims = description.claims(self.side.other(), &[seen.message]);
        let objection =
            claims.iter().find_map(|&claim| ends.objection(claim, seen, &self.session.memory, &self.leniency));
        self.session.accepted.retain(|claim| claim.message != seen.message);
        match &objection {
            Some(objection) => {
                self.session.memory.is_charging = false;
                (self.history.refusal, self.history.last_heard) = (Some(objection.clone()), Some(objection.clone()));
            }
            None => self.accept(seen, claims),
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
            let needs = description.claims(self.side.other(), &ends.script(self.side.other()).sent());
            self.switch(needs.iter().all(|need| self.session.accepted.contains(need)));
        }
        match rule {
            Some((index, rule)) => self.fire(index, rule, now, Some(seen), sent),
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
        let description = self.ends.description.clone();
        let name = &description.messages[seen.message].name;
        if !claims.is_empty() {
            self.history.refusal = None;
        }
        self.session.accepted.extend(claims);
        let asked = description.meanings_in(seen.message).find(|claim| claim.meaning == Meaning::BatteryCurrent);
        if let Some(Value::Number(amps)) = asked.and_then(|claim| seen.get(&description, claim.field)) {
            self.session.requested_amps = Some(amps.to_f64());
        }
        self.note_step(seen.message);
        (self.history.last_heard, self.history.last_good) = (Some(text!("`{name}`", "“{name}”")), Some(seen.clone()));
    }

    fn note_step(&mut self, message: usize) {
        if !self.history.steps.contains(&message) {
            self.history.steps.push(message);
        }
    }

    fn has_stale_counter(&mut self, seen: &Seen) -> bool {
        let description = self.ends.description.clone();
        let mut counters = description.fields_of(seen.message).map(|id| &description.fields[id]);
        let Some((field, value)) =
            counters.find_map(|field| field.counter.and(Some((field, seen.named(&field.label.name)?))))
        else {
            return false;
        };
        let is_stale = match (field.counter, value) {
            (Some(Counter::RepeatedInReply), Value::Number(number)) if self.ends.is_reply(seen.message) => {
                !self.composer.was_sent(&field.label.name, number.units as u64)
            }
            (Some(Counter::Rising), _) => {
                let is_repeated = self.counters.contains(&(field.label.id, value.clone()));
                self.counters.retain(|(id, _)| *id != field.label.id);
                self.counters.push((field.label.id, value.clone()));
                is_repeated
            }
            _ => false,
        };
        is_stale && !self.leniency.overlooks.contains(&Topic::Counter)
    }

    /// A pack that is too hot or too cold keeps its switch open, whatever it hears.
    fn switch(&mut self, is_on: bool) {
        self.session.memory.is_charging = is_on && self.history.refusal.is_none() && self.may_charge();
    }

    pub(super) fn may_charge(&self) -> bool {
        let (profile, window) = (&self.ends.profile, self.ends.profile.battery.charge_temperature);
        self.side == Side::Charger || (window.min..=window.max).contains(&profile.temperature)
    }

    fn fire(&mut self, index: usize, rule: &Rule, now: Duration, cause: Option<&Seen>, sent: &mut Vec<Unsealed>) {
        let result = self.carry_out(index, rule, now, cause, sent);
        self.or_note(result);
    }

    fn carry_out(
        &mut self,
        index: usize,
        rule: &Rule,
        now: Duration,
        cause: Option<&Seen>,
        sent: &mut Vec<Unsealed>,
    ) -> Result<()> {
        for (variable, term) in &rule.assignments {
            let value = self.session.memory.work_out(term, &self.ends)?;
            let variables = &mut self.session.memory.variables;
            variables.resize(variables.len().max(variable + 1), Value::Number(0.into()));
            variables[*variable] = value;
        }
        if let Some(charge) = &rule.charge {
            self.switch(self.session.memory.is_true(charge, &self.ends)?);
        }
        if let Some(state) = rule.next_state {
            (self.session.state, self.session.entered, self.session.fired) = (state, now, Vec::new());
        }
        let turn = self.clocks[index].1 % rule.sends.len().max(1);
        self.clocks[index].1 = turn + 1;
        let mut asked = Vec::new();
        for (_, sending) in rule.sends.iter().enumerate().filter(|(at, _)| !rule.is_in_turn || *at == turn) {
            let frame = self.composer.compose(&self.ends, sending, cause, &mut self.session.memory)?;
            asked.extend(self.ends.description.messages[sending.message].is_request.then_some(sending.message));
            self.note_step(sending.message);
            self.history.last_sent = Some((sending.message, frame.wire(&self.ends.description)));
            sent.push(frame);
        }
        if !asked.is_empty() {
            self.session.asked = asked;
        }
        Ok(())
    }
}
