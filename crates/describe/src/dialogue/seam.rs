//! What a description gives to those who play one end, test a device or simulate one.

use model::assumptions::{Assumptions, Survey};
use model::dialogue::{Dialogue, Firmware, Ideas, Judge, MessageSource, Nonsense, Role};
use model::error::{Error, Result};
use model::message::{Message, Value};
use model::mismatch::{Mismatch, Wakefulness};
use model::profile::Profile;
use model::relay::RelayedCharger;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use model::text::Text;
use model::variations::Variations;
use policy::Leniency;

use super::end::End;
use super::script::Trigger;
use super::windows::Windows;
use super::{Pair, can_nonsense, draft, memory, monitor, nonsense};
use crate::Strictness;
use crate::meaning::{Meaning, Topic};

impl Pair {
    /// A sample for the wire, unless the message may need flow control, which nobody gives beside a case's own messages.
    fn in_one_frame(&self, message: usize) -> Option<Vec<u8>> {
        let (description, sample) = (&self.description, self.sample_bytes(message));
        let Some(transport) = &description.transport else { return Some(sample) };
        let is_fixed = |&id: &usize| description.fields[id].fixed_bits(&description.fields).is_some();
        let [frame] = transport.frames(&sample).try_into().ok()?;
        description.messages[message].fields.iter().all(is_fixed).then_some(frame)
    }
}

impl Dialogue for Pair {
    fn check_pair(&self) -> Result<()> {
        let (description, profile) = (&self.description, &self.profile);
        for side in [Side::Battery, Side::Charger] {
            for claim in self.claims_of(side) {
                let field = &description.fields[claim.field];
                let value = match claim.meaning.quantity(profile) {
                    Some(number) => Value::Number(field.signed(number)),
                    None if claim.meaning == Meaning::BatteryChemistry => {
                        Value::Text(profile.battery.chemistry.clone())
                    }
                    None => continue,
                };
                let place = format!("{}, line {}: `{}`", description.origin, field.line, field.label.name);
                field.raw(&value, Strictness::Nearest).map_err(|error| error.at(&place))?;
                let message = Message {
                    name: description.messages[claim.message].name.clone(),
                    fields: vec![(field.label.name.clone(), value)],
                };
                let seen = self.as_sent(&description.build(&message, Strictness::Nearest)?);
                if let Some(objection) = self.objection(claim, &seen, &memory::Memory::default(), &Leniency::default())
                {
                    let cause =
                        format!("the pack and the charger in {} do not match: {}", profile.origin, objection.en);
                    return Err(Error::new(cause, format!("make them match, or check the type and scale at {place}")));
                }
            }
        }
        Ok(())
    }

    fn role(&self, side: Side) -> Result<Box<dyn Role>> {
        self.can_prove(side)?;
        Ok(Box::new(End::new(side, self, Leniency::default())))
    }

    fn source(&self, ours: Side, profile: &Profile) -> Result<Box<dyn MessageSource>> {
        if self.is_relayed(ours) {
            return Ok(Box::new(RelayedCharger::new(self.interceptor(), self.pace, self.script(ours).leads())));
        }
        self.described(ours)?;
        self.can_prove(ours)?;
        // A wrong identity or proof still stops it, so that a wrong key shows in the control.
        let overlooks = vec![Topic::Voltage, Topic::Current, Topic::Temperature, Topic::Chemistry, Topic::Counter];
        Ok(Box::new(End::new(ours, &self.with_profile(profile), Leniency { overlooks, ..Leniency::default() })))
    }

    fn claim(&self, ours: Side, profile: &Profile) -> Text {
        if self.is_relayed(ours) {
            RelayedCharger::claim()
        } else {
            self.outline(ours).introduction(&self.description.name, profile)
        }
    }

    fn restating(&self, profile: &Profile) -> Result<Vec<Step>> {
        if self.relayed.is_none() || profile.charger.temperature == self.profile.charger.temperature {
            return Ok(Vec::new());
        }
        if self.outline(Side::Battery).claims().iter().any(|claim| claim.meaning == Some(Meaning::BatteryTemperature)) {
            let cause =
                "the pack tells the charger its temperature, so the charger's refusal could pass for the pack's own";
            return Err(Error::new(cause, "test without --through"));
        }
        Ok(self.outline(Side::Charger).restating(profile))
    }

    fn wakefulness(&self, device: Side) -> Wakefulness {
        if self.calls(device) {
            return Wakefulness::Calls;
        }
        let (ours, theirs) = (device.other(), self.script(device));
        let is_answered = |message: &usize| {
            theirs.rules.iter().any(|rule| {
                matches!(&rule.trigger, Trigger::Good(heard) if heard.contains(message))
                    && rule.states.is_empty()
                    // A question that restarts the device's dialogue would pass for its refusal.
                    && rule.next_state.is_none()
                    && !rule.sends.is_empty()
                    && rule.sends.iter().all(|answer| self.in_one_frame(answer.message).is_some())
            })
        };
        let has_claims = !self.claims_of(ours).is_empty();
        // Without claims, any message may be the one that unlocks the device.
        let is_harmless = |message: &usize| has_claims && self.description.claims(ours, &[*message]).is_empty();
        let mut questions = self.script(ours).sent().into_iter().filter(is_answered).filter(is_harmless);
        questions.find_map(|message| self.in_one_frame(message)).map_or(Wakefulness::Unknown, Wakefulness::Answers)
    }

    fn mismatches(&self, device: Side) -> Result<Vec<Mismatch>> {
        if !self.is_relayed(device.other()) {
            self.described(device.other())?;
            self.can_prove(device.other())?;
        }
        Ok(self.outline(device.other()).cases())
    }

    fn variations(&self, device: Side) -> Box<dyn Variations> {
        Box::new(self.outline(device.other()))
    }

    fn assumptions(&self, device: Side) -> Assumptions {
        self.assumptions_of(device.other())
    }

    fn survey(&self, device: Side) -> Survey {
        self.survey_of(device.other())
    }

    fn explain(&self, step: &Step) -> Result<String> {
        draft::explain(step, &self.description)
    }

    fn nonsense(&self) -> Box<dyn Nonsense> {
        match self.description.clone() {
            description if description.medium.delimits_frames() => Box::new(can_nonsense::Strangers(description)),
            description => Box::new(nonsense::Scrubber(Windows::new(description))),
        }
    }

    fn ideas(&self, device: Side) -> Ideas {
        let spoils = self.description.transport.iter().flat_map(|transport| transport.spoils());
        let idea = |&(stage, offset, bytes): &(_, _, &[u8])| {
            vec![Step::new(Target::Any, Edit::Transport { stage, offset, bytes: bytes.into() })]
        };
        self.outline(device.other()).ideas(vec![("transport", spoils.map(idea).collect())])
    }

    fn judge(&self, device: Side) -> Box<dyn Judge> {
        let ours = self.outline_of(device.other(), &self.messages_from(device.other()));
        ours.judge(Box::new(monitor::Tap::new(device, self)))
    }

    fn firmware(&self, side: Side, profile: &Profile, flaws: &[&str]) -> Result<Box<dyn Firmware>> {
        self.can_prove(side)?;
        let leniency =
            Leniency::of_flaws(flaws.iter().copied(), &self.outline(side.other()), || self.mutants_of(side))?;
        Ok(Box::new(End::new(side, &Self { pace: self.stricter_pace(), ..self.with_profile(profile) }, leniency)))
    }

    fn mutants(&self, side: Side) -> Vec<String> {
        self.mutants_of(side).into_iter().map(|mutant| mutant.name).collect()
    }
}
