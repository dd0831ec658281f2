//! The codec's frames as messages: `basic`, and `extended` for every opcode.

use std::ops::Range;

use model::decimal::Decimal;
use model::meaning::{Meaning, Part};
use model::message::{self, Item, Label, Message, Reading};
use model::schema::Schema;
use protosniff_protocol::{Frame, Warning, Warnings};

use super::layout;
use super::vocabulary::Vocabulary;

/// Valid only under the profile's other checksum, with no negotiation to explain the change.
pub const UNAGREED_CHECKSUM: &str = "checksum-not-agreed";
const COLUMNS: [&str; 9] =
    ["chemistry", "voltage", "current", "temperature", "opcode", "flag", "data", "value", "unit"];

pub struct Labels {
    basic: [Label; 4],
    extended: [Label; 4],
    /// `value` again, in each unit that a flag or an opcode gives it.
    values: Vec<Label>,
}

impl Labels {
    pub fn new(words: &Vocabulary) -> Self {
        let label = |id: usize, unit: &str| Label { id, name: COLUMNS[id].into(), unit: unit.into() };
        let scales = words.flags.terms.iter().chain(&words.opcodes.terms).filter_map(|term| term.scale.as_ref());
        Self {
            basic: [label(0, ""), label(1, "V"), label(2, "A"), label(3, "°C")],
            extended: [4, 5, 6, 7].map(|id| label(id, "")),
            values: scales.map(|scale| label(7, &scale.unit)).collect(),
        }
    }

    pub fn into_schema(self) -> Schema {
        let (messages, columns) = (["basic", "extended"].map(String::from).into(), COLUMNS.map(String::from).into());
        Schema { messages, columns, is_flat: true, charted: self.basic[1..].into() }
    }
}

pub struct DecodedFrame<'a> {
    pub words: &'a Vocabulary,
    pub labels: &'a Labels,
    pub frame: Frame,
    pub warnings: Warnings,
    pub is_unagreed: bool,
}

impl Meaning for DecodedFrame<'_> {
    fn index(&self) -> Option<usize> {
        Some(usize::from(!matches!(self.frame, Frame::Basic(_))))
    }

    fn name(&self) -> Option<&str> {
        Some(if matches!(self.frame, Frame::Basic(_)) { "basic" } else { "extended" })
    }

    fn sender(&self) -> Option<&str> {
        match self.frame {
            frame if layout::reply(frame).is_some() => Some("charger"),
            Frame::Extended(_) => layout::question(self.frame).map(|_| "battery"),
            _ => Some("battery"),
        }
    }

    fn part(&self) -> Part {
        match self.frame {
            frame if layout::reply(frame).is_some() => Part::Answer,
            Frame::Extended(_) => Part::Question,
            _ => Part::Statement,
        }
    }

    fn readings(&self, each: &mut dyn FnMut(&Reading)) {
        let mut give = |label: &Label, item: Item, bytes: Range<usize>| each(&Reading { label, item, bytes });
        let hundredths = |word: u16| Item::Number(Decimal::new(word.into(), 2));
        match self.frame {
            Frame::Basic(basic) => {
                let [chemistry, voltage, current, temperature] = &self.labels.basic;
                give(chemistry, Item::Name(&self.words.chemistry_name(basic.chemistry)), layout::CHEMISTRY);
                give(voltage, hundredths(basic.voltage.hundredths()), layout::VOLTAGE);
                give(current, hundredths(basic.current.hundredths()), layout::CURRENT);
                give(temperature, Item::Number(basic.temperature.celsius().into()), layout::TEMPERATURE);
            }
            Frame::Extended(frame) => {
                let [opcode, flag, data, value] = &self.labels.extended;
                give(opcode, Item::Name(&self.words.opcodes.name(frame.opcode.code())), layout::OPCODE);
                give(flag, Item::Name(&self.words.flags.name(frame.flag.code())), layout::FLAG);
                give(data, Item::Number(frame.data.into()), layout::DATA);
                let Some(scale) = self.words.scale(frame) else { return give(value, Item::Null, layout::DATA) };
                let in_unit = self.labels.values.iter().find(|label| label.unit == scale.unit);
                give(in_unit.unwrap_or(value), Item::Number(scale.value(frame.data)), layout::DATA);
            }
            _ => {}
        }
    }

    fn warnings(&self) -> Vec<&str> {
        if self.warnings.is_empty() && !self.is_unagreed {
            return Vec::new();
        }
        self.warnings.iter().map(Warning::name).chain(self.is_unagreed.then_some(UNAGREED_CHECKSUM)).collect()
    }

    fn message(&self) -> Message {
        let mut fields = Vec::new();
        self.readings(&mut |reading| fields.extend(message::collect([reading.clone()])));
        Message { name: self.name().unwrap_or_default().into(), fields }
    }

    fn words(&self) -> String {
        self.words.describe(self.frame)
    }
}
