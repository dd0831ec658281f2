//! From a message's values to its bytes. Lengths, counts and checks are worked out, never given.

mod amounts;
mod can;
mod fields;

use amounts::Promise;
use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::message::{Message, Value};
use model::phrases::excerpt;

use super::Description;
use super::field::{Field, FieldId, Raw, Shape};
use super::unsealed::Unsealed;
use super::walk::Slot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// A value that is missing, or that the wire cannot carry exactly, is an error.
    Exact,
    /// A missing value is zero or empty, and a number becomes the nearest that the wire carries.
    Nearest,
}

impl Description {
    pub fn encode(&self, message: &Message) -> Result<Vec<u8>> {
        Ok(self.build(message, Strictness::Exact)?.wire(self))
    }

    pub fn build(&self, message: &Message, strictness: Strictness) -> Result<Unsealed> {
        let index = self.find_message(&message.name)?;
        let kind = &self.messages[index];
        let (bytes, slots, unfilled, promises) = Default::default();
        let mut writer = Writer {
            description: self,
            strictness,
            bytes,
            slots,
            origin: 0,
            at: 0,
            unfilled,
            promises,
            formulas_run: 0,
            write_inputs: Vec::new(),
        };
        writer.frame(&self.layouts[kind.layout], kind, &message.fields).map_err(|error| error.at(&kind.name))?;
        Ok(Unsealed { bytes: writer.bytes, layout: kind.layout, message: Some(index), slots: writer.slots })
    }
}

impl Field {
    /// One value of a field that is not a group, as it is on the wire.
    pub fn raw(&self, value: &Value, strictness: Strictness) -> Result<Raw> {
        let unit = &self.label.unit;
        match (&self.shape, value) {
            (Shape::Number(number), _) => number.raw(value, unit, strictness).map(Raw::Number),
            (Shape::Text { size, spelling }, _) => spelling.write(size, value, unit, strictness).map(Raw::Bytes),
            (Shape::Bytes(_), Value::Text(_) | Value::Number(_)) => parse_hex(&value.to_string()).map(Raw::Bytes),
            (_, Value::Bytes(bytes)) => Ok(Raw::Bytes(bytes.clone())),
            _ => Err(Error::new(format!("`{}` does not fit", excerpt(&value.to_string())), "give hex or text")),
        }
    }
}

/// The value that leaves out a tagged field which has a `value`.
pub(super) const ABSENT: Value = Value::Group(Vec::new());

struct Writer<'a> {
    description: &'a Description,
    strictness: Strictness,
    bytes: Vec<u8>,
    slots: Vec<Slot>,
    /// In bits: where the data starts, and where the next field does.
    origin: usize,
    at: usize,
    /// The slots of counts that wait for what they count.
    unfilled: Vec<usize>,
    promises: Vec<Promise>,
    formulas_run: usize,
    /// The numbers on the wire of the message's fields that a `write` reads, which may come after it.
    write_inputs: Vec<(FieldId, i64)>,
}

fn missing(field: &Field) -> Error {
    Error::new("no value is given", format!("add {}=VALUE", field.label.name))
}
