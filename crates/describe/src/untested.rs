//! Voltages that a description sends without a meaning. No test varies them, so a device could ignore them unnoticed.

use model::side::Side;

use crate::dialogue::script::Script;
use crate::field::Shape;
use crate::meaning::Topic;
use crate::{Description, FieldId};

impl Description {
    /// Names each such field, and says what to do.
    pub fn untested_warning(&self) -> Option<String> {
        let place = |(message, field): (usize, FieldId)| {
            let (message, field) = (&self.messages[message], &self.fields[field]);
            format!("`{}` in message `{}` (line {})", field.label.name, message.name, field.line)
        };
        let places: Vec<_> = self.untested_voltages().into_iter().map(place).collect();
        (!places.is_empty()).then(|| format!(
            "a voltage with no meaning is never tested: {}\nGive the voltage that the other end checks its `means`, and a measured one its value in a rule's `with`. If none is checked, add \"voltage\" to confirmed_none.",
            places.join(", ")
        ))
    }

    /// Each such field, after its message.
    fn untested_voltages(&self) -> Vec<(usize, FieldId)> {
        let has_meanings = self.fields.iter().any(|field| field.means.is_some());
        if !(has_meanings || self.has_rules()) || self.confirmed_none.contains(&Topic::Voltage) {
            return Vec::new();
        }
        // Where nothing has a meaning, a pack that only answers is being polled for its measurements.
        let is_polled = !has_meanings && !self.scripts[Side::Battery as usize].as_ref().is_some_and(Script::leads);
        let senders = if is_polled { &[Side::Charger][..] } else { &[Side::Battery, Side::Charger] };
        senders.iter().flat_map(|&sender| self.untested_voltages_of(sender)).collect()
    }

    fn has_rules(&self) -> bool {
        self.scripts.iter().any(Option::is_some)
    }

    fn untested_voltages_of(&self, sender: Side) -> Vec<(usize, FieldId)> {
        let script = self.scripts[sender as usize].as_ref();
        let own_messages = || (0..self.messages.len()).filter(|&index| self.messages[index].is_from(sender)).collect();
        let sent = script.map_or_else(own_messages, Script::sent);
        // Beside a voltage that is tested, a list or a rule's value is a measurement. Without rules, any other may be one.
        let claims_voltage = self.claims(sender, &sent).iter().any(|claim| claim.meaning.topic() == Topic::Voltage);
        let is_measurement = |message, id: FieldId| {
            let sendings = script.into_iter().flat_map(Script::sendings).filter(|sending| sending.message == message);
            let is_given = sendings.flat_map(|sending| &sending.values).any(|(given, _)| *given == id);
            claims_voltage && (is_given || self.fields[id].repeat.is_some() || !self.has_rules())
        };
        let mut found = Vec::new();
        for message in sent.iter().copied() {
            let mut left: Vec<_> = self.fields_of(message).collect();
            while let Some(id) = left.pop() {
                let field = &self.fields[id];
                let is_in_volts = ["V", "mV"].iter().any(|unit| unit.eq_ignore_ascii_case(&field.label.unit));
                match &field.shape {
                    _ if field.means.is_some() || is_measurement(message, id) => {}
                    Shape::Group { members, .. } => left.extend(members),
                    _ => found.extend(is_in_volts.then_some((message, id))),
                }
            }
        }
        found.sort_unstable();
        found
    }
}
