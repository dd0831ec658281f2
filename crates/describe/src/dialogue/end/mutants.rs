//! The mutants of a described end: those of its comparisons, its steps and its checks.

use model::counting::once_each;
use model::dialogue::Firmware;
use model::message::Value;
use model::side::Side;
use model::tamper::Target;
use policy::{Leniency, Mutant, Mutation, Outline, Skip};

use super::End;
use super::missing_check::MissingCheck;
use super::optional_step::OptionalStep;
use crate::dialogue::Pair;
use crate::meaning::Meaning;

/// An end that hears only itself is given so many periods to charge.
const LOOPBACK_PERIODS: u32 = 20;

impl Pair {
    pub(in crate::dialogue) fn mutants_of(&self, side: Side) -> Vec<Mutant> {
        let mut peer = self.outline(side.other());
        for field in peer.fields.iter_mut().filter(|field| field.meaning == Some(Meaning::BatteryChemistry)) {
            let served = Value::Text(self.profile.battery.chemistry.clone());
            field.expected = self.description.fields[field.id].code(&served).unwrap_or_default();
        }
        let own_frames = Mutant::new("frames", "takes-own", Mutation::TakesOwnFrames);
        let own_frames = self.is_unlocked_by_itself(side).then_some(own_frames).into_iter().collect();
        [peer.comparison_mutants(), self.step_mutants(side, &peer), self.check_mutants(side), own_frames].concat()
    }

    fn step_mutants(&self, side: Side, peer: &Outline) -> Vec<Mutant> {
        let (mut steps, mut mutants) = (Vec::new(), Vec::new());
        for (claim, fields) in peer.named_claims() {
            let mut messages: Vec<Target> = fields.iter().map(|field| field.message.clone()).collect();
            messages.dedup();
            if steps.contains(&messages) {
                continue;
            }
            let mutant = |kind, skip| Mutant::new(claim, kind, Mutation::OptionalStep(messages.clone(), skip));
            mutants.push(mutant("skipped-after-wait", Skip::AfterWait));
            if !OptionalStep::new(&messages, Skip::OnLaterMessage, side, self).later.is_empty() {
                mutants.push(mutant("skipped-by-later-message", Skip::OnLaterMessage));
            }
            steps.push(messages);
        }
        mutants
    }

    /// Only the checks of messages that carry a claim bear on recognition.
    fn check_mutants(&self, side: Side) -> Vec<Mutant> {
        let (description, peer) = (&*self.description, side.other());
        let fields = once_each(self.claims_of(peer).iter().flat_map(|claim| description.fields_of(claim.message)));
        let of_check = |id: usize| {
            let bits = description.fields[id].check.as_ref().and(description.fields[id].number())?.width.bits;
            let name = match description.messages.iter().find(|message| message.checks.contains(&id)) {
                Some(message) => format!("{}-check", message.name),
                None if description.layouts.len() == 1 => "check".into(),
                None => {
                    let layout = description.layouts.iter().find(|it| it.parts.iter().any(|part| part.field == id))?;
                    format!("{}-check", layout.name)
                }
            };
            let can_be_missing = !MissingCheck::new(id, peer, self).samples.is_empty();
            Some(Mutant::of_check(&name, id, usize::from(bits).div_ceil(8), can_be_missing))
        };
        fields.into_iter().filter_map(of_check).flatten().collect()
    }

    /// Whether a wire from TX to RX would unlock an end that takes its own frames for its peer's.
    fn is_unlocked_by_itself(&self, side: Side) -> bool {
        let leniency = Leniency { mutations: vec![Mutation::TakesOwnFrames], ..Leniency::default() };
        let (mut end, mut sent) = (End::new(side, self, leniency), Vec::new());
        (0..LOOPBACK_PERIODS).any(|period| {
            sent = end.step(self.pace.period * period, &sent).concat();
            end.amps().is_some()
        })
    }
}
