//! One end of a described link, following its script. It has no I/O and no clock.

mod hearing;
mod missing_check;
mod mutants;
mod optional_step;
mod timers;

use std::collections::BTreeMap;
use std::time::Duration;

use missing_check::MissingCheck;
use model::error::Result;
use model::message::Value;
use model::side::Side;
use model::text::Text;
use model::transport::Endpoints;
use optional_step::OptionalStep;
use policy::Leniency;

use super::Pair;
use super::compose::Composer;
use super::memory::{Memory, Seen};
use super::receiver::{Arrival, Receiver};
use super::script::{Claim, Rule, Script};
use crate::Unsealed;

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
    /// The step that flawed firmware can do without has really come.
    has_heard_optional_step: bool,
}

/// What has happened, for saying how far the dialogue got.
#[derive(Default)]
pub(super) struct History {
    /// Each kind of message, in the order in which it was first sent or accepted.
    pub steps: Vec<usize>,
    pub last_sent: Option<(usize, Vec<u8>)>,
    /// What came after that, or why it was not acted on.
    pub last_heard: Option<Text>,
    pub refusal: Option<Text>,
    /// A rule that could not be carried out.
    pub fault: Option<String>,
    pub has_timed_out: bool,
}

pub struct End {
    pub(super) pair: Pair,
    pub(super) side: Side,
    pub(super) leniency: Leniency,
    receiver: Receiver,
    /// For firmware, which has no tamperer to hold them.
    pub(super) endpoints: Endpoints,
    missing_check: Option<MissingCheck>,
    optional_step: Option<OptionalStep>,
    pub(super) session: Session,
    pub(super) history: History,
    composer: Composer,
    started: Option<Duration>,
    /// For each rule: the last period in which it was looked at, and how often it has fired.
    clocks: Vec<(Option<u128>, usize)>,
    /// The last value of each rising counter that was heard, by message.
    counters: BTreeMap<usize, Value>,
}

impl End {
    pub fn new(side: Side, pair: &Pair, leniency: Leniency) -> Self {
        Self {
            receiver: Receiver::new(pair.description.clone(), leniency.clone()),
            endpoints: pair.endpoints(side),
            missing_check: leniency.optional_check().map(|check| MissingCheck::new(check, side.other(), pair)),
            optional_step: OptionalStep::of(&leniency, side, pair),
            session: Session::default(),
            history: History::default(),
            composer: Composer::new(pair.next_seed()),
            started: None,
            clocks: vec![(None, 0); pair.script(side).rules.len()],
            counters: BTreeMap::new(),
            pair: pair.clone(),
            side,
            leniency,
        }
    }

    pub(super) fn script(&self) -> &Script {
        self.pair.script(self.side)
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
        let (pair, mut sent) = (self.pair.clone(), Vec::new());
        match self.missing_check.as_ref().and_then(|flaw| flaw.read(heard, &pair.description)) {
            Some(seen) => self.hear(&pair, now, &seen, &mut sent),
            None => self.receiver.push(heard),
        }
        while let Some(arrival) = self.receiver.next(self.side.other(), &self.session.asked) {
            match arrival {
                Arrival::Message(seen) => self.hear(&pair, now, &seen, &mut sent),
                Arrival::Other(what) => self.history.last_heard = Some(what),
            }
        }
        self.skip_step_after_wait(&pair, now, &mut sent);
        let rules = &pair.script(self.side).rules;
        let due: Vec<_> = (0..rules.len()).filter(|&index| self.is_due(index, &rules[index], now)).collect();
        for index in due {
            if self.holds(&rules[index]) {
                self.fire(index, now, None, &mut sent);
            }
        }
        sent
    }

    fn start_over(&mut self, now: Duration) {
        self.session = Session { entered: now, ..Session::default() };
        self.composer.end_session();
    }

    fn applies(&self, rule: &Rule) -> bool {
        rule.states.is_empty() || rule.states.contains(&self.session.state)
    }

    fn holds(&mut self, rule: &Rule) -> bool {
        let result =
            rule.condition.as_ref().map_or(Ok(true), |condition| self.session.memory.is_true(condition, &self.pair));
        self.or_note(result).unwrap_or(false)
    }

    fn or_note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.history.fault = Some(error.to_string())).ok()
    }

    fn note_step(&mut self, message: usize) {
        if !self.history.steps.contains(&message) {
            self.history.steps.push(message);
        }
    }

    /// A pack that is too hot or too cold keeps its switch open, whatever it hears.
    fn switch(&mut self, is_on: bool) {
        self.session.memory.is_charging = is_on && self.history.refusal.is_none() && self.may_charge();
    }

    pub(super) fn may_charge(&self) -> bool {
        let (profile, window) = (&self.pair.profile, self.pair.profile.battery.charge_temperature);
        self.side == Side::Charger || (window.min..=window.max).contains(&profile.temperature)
    }

    /// Carries a rule out, and notes why if it cannot.
    fn fire(&mut self, index: usize, now: Duration, cause: Option<&Seen>, sent: &mut Vec<Unsealed>) {
        let result = self.carry_out(index, now, cause, sent);
        self.or_note(result);
    }

    fn carry_out(&mut self, index: usize, now: Duration, cause: Option<&Seen>, sent: &mut Vec<Unsealed>) -> Result<()> {
        let pair = self.pair.clone();
        let rule = &pair.script(self.side).rules[index];
        for (variable, term) in &rule.assignments {
            let value = self.session.memory.work_out(term, &self.pair)?;
            let variables = &mut self.session.memory.variables;
            variables.resize(variables.len().max(variable + 1), Value::Number(0.into()));
            variables[*variable] = value;
        }
        if let Some(charge) = &rule.charge {
            self.switch(self.session.memory.is_true(charge, &self.pair)?);
        }
        if let Some(state) = rule.next_state {
            (self.session.state, self.session.entered, self.session.fired) = (state, now, Vec::new());
        }
        let turn = self.clocks[index].1 % rule.sends.len().max(1);
        self.clocks[index].1 = turn + 1;
        let mut asked = Vec::new();
        for (_, sending) in rule.sends.iter().enumerate().filter(|(at, _)| !rule.is_in_turn || *at == turn) {
            let frame = self.composer.compose(&self.pair, sending, cause, &mut self.session.memory)?;
            asked.extend(self.pair.description.messages[sending.message].is_request.then_some(sending.message));
            self.note_step(sending.message);
            self.history.last_sent = Some((sending.message, frame.wire(&self.pair.description)));
            sent.push(frame);
        }
        if !asked.is_empty() {
            self.session.asked = asked;
        }
        Ok(())
    }
}
