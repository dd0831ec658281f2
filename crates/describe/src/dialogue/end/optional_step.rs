//! Flawed firmware that goes on without a step, as if the step's messages had come and suited.

use std::time::Duration;

use model::side::Side;
use model::tamper::Target;
use policy::{Leniency, Mutation, Skip};

use super::End;
use crate::Unsealed;
use crate::dialogue::Pair;
use crate::dialogue::memory::Seen;

pub struct OptionalStep {
    skip: Skip,
    /// The step's messages, as a sound peer would send them.
    assumed: Vec<Seen>,
    /// The messages on which the step is skipped.
    pub later: Vec<usize>,
    last_heard: Option<Duration>,
    last_wait_ended: Duration,
}

impl OptionalStep {
    pub fn of(leniency: &Leniency, side: Side, pair: &Pair) -> Option<Self> {
        leniency.mutations.iter().find_map(|mutation| match mutation {
            Mutation::OptionalStep(targets, skip) => Some(Self::new(targets, *skip, side, pair)),
            _ => None,
        })
    }

    pub fn new(targets: &[Target], skip: Skip, side: Side, pair: &Pair) -> Self {
        let (description, sent) = (&*pair.description, pair.script(side.other()).sent());
        let is_in_step = |index: &usize| targets.contains(&Target::Named(description.messages[*index].name.clone()));
        // An end with one state knows no order, so to it any other message is a later one.
        let has_order = pair.script(side).states.len() > 1;
        let later = sent.iter().copied().skip_while(|index| has_order && !is_in_step(index));
        // Otherwise the message could ask for a stop.
        let while_charging = |message| Some(pair.as_sent(&pair.sample_frame(message, true)?));
        Self {
            skip,
            assumed: sent.iter().copied().filter(is_in_step).filter_map(while_charging).collect(),
            later: later.filter(|index| !is_in_step(index)).collect(),
            last_heard: None,
            last_wait_ended: Duration::ZERO,
        }
    }
}

impl End {
    /// Call it with each message of the peer, before acting on that message.
    pub(super) fn skip_step_before(&mut self, pair: &Pair, now: Duration, message: usize, sent: &mut Vec<Unsealed>) {
        let Some(step) = &mut self.optional_step else { return };
        if step.assumed.iter().any(|seen| seen.message == message) {
            (step.last_heard, self.session.has_heard_optional_step) = (Some(now), true);
        } else if step.skip == Skip::OnLaterMessage && step.later.contains(&message) {
            self.skip_step(pair, now, sent);
        }
    }

    pub(super) fn skip_due(&self) -> Option<Duration> {
        let step = self.optional_step.as_ref().filter(|step| step.skip == Skip::AfterWait)?;
        Some(step.last_wait_ended.max(self.session.entered) + self.pair.pace.timeout / 2)
    }

    pub(super) fn skip_step_after_wait(&mut self, pair: &Pair, now: Duration, sent: &mut Vec<Unsealed>) {
        let is_due = self.skip_due().is_some_and(|due| now >= due);
        if let Some(step) = self.optional_step.as_mut().filter(|_| is_due) {
            step.last_wait_ended = now;
            self.skip_step(pair, now, sent);
        }
    }

    fn skip_step(&mut self, pair: &Pair, now: Duration, sent: &mut Vec<Unsealed>) {
        // A step that keeps coming wrong is still refused, so that only leaving it out shows the flaw.
        let is_missing = |step: &&OptionalStep| {
            !self.session.has_heard_optional_step && step.last_heard.is_none_or(|heard| now > heard + pair.pace.timeout)
        };
        let mut caused = Vec::new();
        for seen in self.optional_step.as_ref().filter(is_missing).map(|step| step.assumed.clone()).unwrap_or_default()
        {
            let rules = || self.script().rules.iter().filter(|rule| rule.awaits().contains(&seen.message));
            if rules().next().is_none() || rules().any(|rule| self.applies(rule)) {
                self.session.memory.note(seen.clone());
                self.act_on(pair, now, &seen, None, &mut caused);
            }
        }
        // Nothing came, so nothing is answered.
        sent.extend(caused.into_iter().filter(|frame| frame.message.is_none_or(|message| !pair.is_reply(message))));
    }
}
