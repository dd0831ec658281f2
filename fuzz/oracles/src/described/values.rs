//! Values for any message of any description.

use describe::field::{Amount, Field, FieldId, Raw, Repeat, Shape, Shown};
use describe::{Description, Strictness};
use model::error::Result;
use model::message::{Fields, Message, Value};

use crate::choices::Choices;

/// One of the messages with chosen values, on the wire. An error means that the values did not suit each other.
pub fn any_frame(description: &Description, index: usize, choices: &mut Choices) -> Result<Vec<u8>> {
    let kind = &description.messages[index];
    let layout = &description.layouts[kind.layout];
    let is_free = |id: &FieldId| {
        kind.selectors.iter().all(|guard| guard.field != *id)
            && layout.data.as_ref().is_none_or(|data| data.field != *id)
    };
    let ids: Vec<_> = layout.parts.iter().map(|part| part.field).filter(is_free).chain(kind.fields.clone()).collect();
    let mut chooser = Chooser { description, choices, left: 2000 };
    let message = Message { name: kind.name.clone(), fields: chooser.fields(&ids) };
    Ok(description.build(&message, Strictness::Nearest)?.seal(description, |_, right| right))
}

struct Chooser<'a, 'b> {
    description: &'a Description,
    choices: &'a mut Choices<'b>,
    /// Lists within lists could ask for any number of values.
    left: usize,
}

impl Chooser<'_, '_> {
    fn fields(&mut self, ids: &[FieldId]) -> Fields {
        let mut fields = Fields::new();
        for field in ids.iter().map(|&id| &self.description.fields[id]) {
            let is_left_out = (field.tag.is_some() || field.is_optional) && self.choices.below(4) == 0;
            if field.shown == Shown::Always && !field.is_count && !is_left_out {
                let value = match &field.repeat {
                    None => self.member(field),
                    Some(Repeat::Members(amount) | Repeat::Bytes(amount)) => {
                        Value::List((0..self.amount(amount)).map(|_| self.member(field)).collect())
                    }
                };
                fields.push((field.label.name.clone(), value));
            }
        }
        fields
    }

    fn amount(&mut self, amount: &Amount) -> usize {
        let wanted = if let Amount::Fixed(fixed) = amount { *fixed } else { self.choices.below(5) }.min(self.left);
        self.left -= wanted;
        wanted
    }

    fn member(&mut self, field: &Field) -> Value {
        let bits = |raw: u64| Value::Text(format!("0x{raw:X}"));
        if !field.allowed.is_empty() {
            return match &field.allowed[self.choices.below(field.allowed.len())] {
                Raw::Number(raw) => bits(*raw),
                Raw::Bytes(bytes) => Value::Bytes(bytes.clone()),
            };
        }
        match &field.shape {
            Shape::Group { members, .. } => Value::Group(self.fields(members)),
            Shape::Text { spelling, .. } if spelling.number.is_some() && self.choices.flag() => {
                Value::Number(self.choices.byte().into())
            }
            Shape::Text { size: Amount::Until(delimiter), .. } => {
                Value::Bytes(self.choices.bytes(5).iter().copied().filter(|byte| !delimiter.contains(byte)).collect())
            }
            Shape::Bytes(size) | Shape::Text { size, .. } => {
                Value::Bytes((0..self.amount(size)).map(|_| self.choices.byte()).collect())
            }
            Shape::Number(number) => {
                let mask = number.width.mask();
                bits(match self.choices.below(8) {
                    0 => self.choices.pick(&[0, 1, mask, mask / 2 + 1]),
                    1..7 if !number.names.is_empty() => number.names[self.choices.below(number.names.len())].0,
                    _ => {
                        (0..number.width.bits.div_ceil(8)).fold(0, |raw, _| raw << 8 | u64::from(self.choices.byte()))
                            & mask
                    }
                })
            }
        }
    }
}
