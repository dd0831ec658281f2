//! What a device accepts: how it took each variation of the good session, and how soon it starts and stops.

use model::mismatch::Kind;
use model::variations::{Departure, VoltageScale};
use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::observation::{Observation, RunOn, seconds};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Accepts {
    pub scale: Option<VoltageScale>,
    /// Each variation, with whether current flowed. Variations that showed nothing are left out.
    pub trials: Vec<(Departure, bool)>,
    /// The longest time from the device's first frame, or from the power if it sends none, to current. In seconds.
    pub recognises_in: Option<f64>,
    pub link_loss: Option<RunOn>,
}

impl Accepts {
    pub(crate) fn note(&mut self, case: &Case, seen: &Observation) {
        if let Some(departure) = &case.departure
            && (seen.is_accepted() || seen.is_as_expected(Kind::Required))
        {
            match self.trials.iter_mut().find(|(earlier, _)| earlier == departure) {
                Some((_, is_accepted)) => *is_accepted |= seen.is_accepted(),
                None => self.trials.push((departure.clone(), seen.is_accepted())),
            }
        }
    }

    pub(crate) fn note_recognition(&mut self, control: &Observation) {
        let began = control.flow.began().unwrap_or(control.watched.end);
        let took = seconds(began.saturating_sub(control.ready.unwrap_or(control.powered)));
        self.recognises_in = Some(took.max(self.recognises_in.unwrap_or_default()));
    }

    /// Each voltage that was tried, the control's included, from the lowest up.
    pub fn voltages(&self) -> Vec<(f64, bool)> {
        let tried = self
            .trials
            .iter()
            .filter_map(|trial| if let (Departure::Voltage(volts), it) = trial { Some((*volts, *it)) } else { None });
        let mut voltages: Vec<_> = tried.collect();
        voltages.extend(self.scale.filter(|_| !voltages.is_empty()).map(|scale| (scale.matched, true)));
        voltages.sort_by(|one, other| one.0.total_cmp(&other.0));
        voltages
    }

    /// Going up from the control's voltage if `sign` is 1, and down if it is -1: the last that was accepted, and the first
    /// that was refused.
    pub fn edge(&self, sign: f64) -> Option<(f64, Option<f64>)> {
        let (matched, mut voltages) = (self.scale?.matched, self.voltages());
        voltages.retain(|(volts, _)| sign * (volts - matched) >= 0.0);
        if sign < 0.0 {
            voltages.reverse();
        }
        let count = voltages.iter().take_while(|(_, is_accepted)| *is_accepted).count();
        Some((voltages.get(count.checked_sub(1)?)?.0, voltages.get(count).map(|refused| refused.0)))
    }

    /// The voltages that were accepted beyond one that was refused.
    pub fn strays(&self) -> Vec<f64> {
        let Some(((lowest, _), (highest, _))) = self.edge(-1.0).zip(self.edge(1.0)) else { return Vec::new() };
        let accepted = self.voltages().into_iter().filter_map(|(volts, is_accepted)| is_accepted.then_some(volts));
        accepted.filter(|volts| !(lowest..=highest).contains(volts)).collect()
    }

    /// Each field or check, with whether each of its bytes is compared, if that was found out.
    pub fn bytes(&self) -> Vec<(&str, Vec<Option<bool>>)> {
        let mut fields = Vec::<(&str, Vec<_>)>::new();
        for (departure, is_accepted) in &self.trials {
            let Departure::Byte { field, index } = departure else { continue };
            let at = fields.iter().position(|(name, _)| name == field).unwrap_or(fields.len());
            fields.extend((at == fields.len()).then(|| (&**field, Vec::new())));
            let bytes = &mut fields[at].1;
            bytes.resize(bytes.len().max(index + 1), None);
            bytes[*index] = Some(!is_accepted);
        }
        fields
    }

    /// Each set of messages that was left out, with whether the device insists on it. A refusal that a smaller set
    /// explains is left out.
    pub fn steps(&self) -> Vec<(&[String], bool)> {
        let all: Vec<_> = (self.trials.iter())
            .filter_map(
                |trial| if let (Departure::Without(messages), it) = trial { Some((&messages[..], !it)) } else { None },
            )
            .collect();
        let is_explained = |messages: &[String]| {
            let is_within =
                |fewer: &[String]| fewer.len() < messages.len() && fewer.iter().all(|it| messages.contains(it));
            all.iter().any(|&(fewer, insists)| insists && is_within(fewer))
        };
        all.iter().copied().filter(|&(messages, insists)| !(insists && is_explained(messages))).collect()
    }
}
