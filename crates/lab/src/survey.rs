//! Which bytes does the device check? Each field of our messages is changed in turn, after a good control.
//!
//! The answers fail no device. They hold a pass back only where a guessed voltage has behaved like an identity,
//! or like bytes under a check that the description lacks.

use std::convert::Infallible;
use std::time::Duration;

use model::assumptions::{Mapped, Part};
use model::counting::Order;
use model::text::{Text, text};
use model::traffic::Matcher;

use super::case::Case;
use super::habits::Memory;
use super::observation::Validity;
use super::rig::Rig;
use super::runner::Runner;
use super::verdict::Verdict;
use crate::record::Reaction;

/// No change is begun after this many holds.
const HOLDS: u32 = 24;

pub struct Change {
    pub case: Case,
    /// Any one of these shows that the changed message went out.
    pub reached: Vec<Matcher>,
}

#[derive(Default)]
pub struct Plan {
    pub messages: Vec<Mapped<Change>>,
    pub nudge: Option<Change>,
    /// The message and the field of each voltage that the nudge changes.
    pub nudged: Vec<(String, String)>,
    pub is_full: bool,
}

impl Plan {
    /// For the safety notice.
    pub fn warning(&self) -> Option<Text> {
        (!self.messages.is_empty()).then(|| {
            text!(
                "Then other bytes of our messages are changed, which may alter the device's settings: use a sample that you can spare.",
                "随后将改动我方报文中的其他字节，这可能改变设备的设置，请使用可报废的样品。"
            )
        })
    }

    /// At the most.
    pub fn expected_time(&self, rig: &Rig) -> Duration {
        if self.messages.is_empty() { Duration::ZERO } else { HOLDS * rig.test.hold }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Our messages with the reaction to each change. Empty if nothing was tried.
    pub messages: Vec<Mapped<Reaction>>,
    /// Why the run cannot pass.
    pub doubt: Option<Text>,
    pub caveat: Option<Text>,
}

struct Surveyor<'a, 'b> {
    runner: &'a mut Runner<'b>,
    /// `None` once a control has failed.
    control: Option<&'a Case>,
    ends: Duration,
}

/// Nothing is tried without a `control`.
pub fn run(runner: &mut Runner, control: Option<&Case>, plan: Plan) -> Findings {
    let (rig, control) = (&runner.rig, control.filter(|_| runner.habits.memory != Memory::Lasting));
    let (ends, is_full) = (rig.now() + plan.expected_time(rig), plan.is_full && !rig.is_read_by_operator());
    let mut surveyor = Surveyor { runner, control, ends };
    let rigid = plan.nudge.filter(|nudge| surveyor.try_out(nudge) != Reaction::Ignored);

    // What the verdict may need comes first, in case the time runs out.
    let is_rigid = rigid.is_some();
    let changes = plan.messages.iter().flat_map(|message| {
        let beside: Vec<_> = neighbours(message, &plan.nudged).map(|part| part.bytes.clone()).collect();
        let is_needed = move |part: &Part<_>| is_rigid && (part.may_be_voltage || beside.contains(&part.bytes));
        message.parts.iter().filter_map(move |part| Some((part.change.as_ref()?, is_needed(part))))
    });
    let mut changes: Vec<_> = changes.enumerate().collect();
    let mut reactions = vec![Reaction::NotTried; changes.len()];
    changes.retain(|(_, (_, is_needed))| is_full || *is_needed);
    changes.order_by_key(|(_, (_, is_needed))| !is_needed);
    for (done, &(index, (change, is_needed))) in changes.iter().enumerate() {
        if !is_needed && !surveyor.runner.has_time_for(2) {
            break;
        }
        let rig = &surveyor.runner.rig;
        rig.log.progress((done, changes.len()), &change.case.name, ends.saturating_sub(rig.now()));
        reactions[index] = surveyor.try_out(change);
    }

    let was_tried = reactions.iter().any(|&reaction| reaction != Reaction::NotTried);
    let mut reactions = reactions.into_iter();
    let mut next = |_| Ok::<_, Infallible>(reactions.next().unwrap_or(Reaction::NotTried));
    let mut messages: Vec<_> = plan.messages.into_iter().flat_map(|message| message.try_map(&mut next)).collect();
    let (doubt, caveat) =
        rigid.map_or((None, None), |nudge| weigh(&messages, &plan.nudged, &nudge.case.guess.unwrap_or_default()));
    messages.retain(|_| was_tried);
    Findings { messages, doubt, caveat: caveat.filter(|_| control.is_some()) }
}

/// The part after each nudged field, or else the one before it. A check over the field would cover that part, or be it.
fn neighbours<'a, T>(message: &'a Mapped<T>, nudged: &'a [(String, String)]) -> impl Iterator<Item = &'a Part<T>> {
    let parts = || message.parts.iter().filter(|part| part.change.is_some());
    let is_nudged = |part: &&Part<T>| nudged.iter().any(|(name, field)| *name == message.name && *field == part.name);
    parts().filter(is_nudged).filter_map(move |own| {
        let after = parts().filter(|part| part.bytes.start >= own.bytes.end).min_by_key(|part| part.bytes.start);
        after.or(parts().filter(|part| part.bytes.end <= own.bytes.start).max_by_key(|part| part.bytes.end))
    })
}

/// For a guessed voltage that the device did not take even one step off: a doubt, or else a caveat.
fn weigh(messages: &[Mapped<Reaction>], nudged: &[(String, String)], confirm: &Text) -> (Option<Text>, Option<Text>) {
    let unchecked = messages.iter().flat_map(|message| {
        let parts = message.parts.iter().filter(|part| part.may_be_voltage);
        let open = parts.filter(|part| matches!(part.change, Some(Reaction::Ignored | Reaction::NotTried)));
        open.map(|part| format!("{}.{}", message.name, part.name))
    });
    let mut names: Vec<_> = unchecked.collect();
    names.dedup();
    let rigid = text!(
        "The guessed voltage was not accepted even one step off, so it may be part of an identity.",
        "猜测的电压字段仅改动一个最小单位也未被接受，因此它可能属于身份码。"
    );
    let may_have_check =
        |message: &&Mapped<_>| neighbours(message, nudged).any(|part| part.change != Some(Reaction::Ignored));
    match names.join(", ") {
        names
            if names.is_empty()
                && let Some(Mapped { name, .. }) = messages.iter().find(may_have_check) =>
        {
            let unshown = text!(
                "No change to the voltage in `{name}`, or beside it, was accepted. The message may hold a check that the description lacks, and then the refusals show nothing. If the manual has such a check, add it. If not:",
                "对“{name}”中的电压及其相邻字段的改动均未被接受。该报文可能含有协议描述中缺少的校验，此时各次拒绝均不能说明问题。若说明书中有此校验，请将其加入描述；若没有："
            );
            (Some(unshown.then(confirm)), None)
        }
        names if names.is_empty() => (None, Some(rigid.then(confirm))),
        names => {
            let hidden =
                text!("The true voltage could be in {names}, unchecked.", "真正的电压可能位于 {names}，且未被检查。");
            (Some(rigid.then(&hidden).then(confirm)), None)
        }
    }
}

impl Surveyor<'_, '_> {
    fn try_out(&mut self, change: &Change) -> Reaction {
        let has_time = self.runner.rig.now() < self.ends;
        self.control = self.control.filter(|control| has_time && self.runner.run(control).verdict == Verdict::Pass);
        if self.control.is_none() {
            return Reaction::NotTried;
        }
        let seen = self.runner.measure(&change.case);
        let traffic = self.runner.rig.take_trace().traffic;
        let was_sent = traffic.iter().any(|record| change.reached.iter().any(|matcher| matcher.fits(record)));
        match seen.validity {
            _ if !was_sent || seen.trouble.is_some() => Reaction::NotTried,
            _ if seen.flow.is_charging() => Reaction::Ignored,
            Validity::NeverStarted => Reaction::Refused,
            Validity::Valid if !seen.flow.may_be_charging() => Reaction::Stopped,
            _ => Reaction::NotTried,
        }
    }
}
