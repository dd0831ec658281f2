//! What a frame means, in any protocol: owned values for building messages, and borrowed readings for showing them.

use std::fmt;
use std::ops::Range;

use super::decimal::Decimal;
use crate::phrases::spaced_hex;

/// Named values, in the order in which they are on the wire.
pub type Fields = Vec<(String, Value)>;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// The sender says that it has no value.
    Null,
    Bool(bool),
    Number(Decimal),
    /// Text, the name of a code, or anything as a user typed it. The field that takes it decides how it is read.
    Text(String),
    Bytes(Vec<u8>),
    List(Vec<Value>),
    Group(Fields),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    pub name: String,
    pub fields: Fields,
}

impl Message {
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields.iter().find(|(name, _)| name == field).map(|(_, value)| value)
    }

    pub fn set(&mut self, field: &str, value: Value) {
        match self.fields.iter_mut().find(|(name, _)| name == field) {
            Some((_, old)) => *old = value,
            None => self.fields.push((field.into(), value)),
        }
    }
}

/// What is known of a field before any frame is read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Label {
    /// Small and unique within its protocol, so that it can index a table.
    pub id: usize,
    /// A name has only letters, digits, `-` and `_`, in any script.
    pub name: String,
    /// Users' text, which may be empty.
    pub unit: String,
}

/// One step through a decoded message. Lists and groups open and close around their members, so nothing is allocated.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading<'a> {
    /// The members of a list of plain values have the list's label.
    pub label: &'a Label,
    pub item: Item<'a>,
    /// Where it lies in the frame once any escapes and hex text are undone.
    pub bytes: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item<'a> {
    Null,
    Bool(bool),
    Number(Decimal),
    /// The name of a code or of a flag that is set. Users' text.
    Name(&'a str),
    Text(Latin1<'a>),
    Bytes(&'a [u8]),
    OpenList,
    OpenGroup,
    CloseList,
    CloseGroup,
}

/// Text of one character a byte, so that no byte is lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Latin1<'a> {
    pub bytes: &'a [u8],
    /// The last character is the first byte.
    pub is_reversed: bool,
}

impl Latin1<'_> {
    pub fn text(self) -> String {
        let characters = self.bytes.iter().copied().map(char::from);
        if self.is_reversed { characters.rev().collect() } else { characters.collect() }
    }
}

/// The values of a whole message.
pub fn collect<'a>(readings: impl IntoIterator<Item = Reading<'a>>) -> Fields {
    let (mut fields, mut outer) = (Fields::new(), Vec::new());
    for Reading { label, item, .. } in readings {
        let mut close = || std::mem::replace(&mut fields, outer.pop().unwrap_or_default());
        let value = match item {
            Item::Null => Value::Null,
            Item::Bool(is_set) => Value::Bool(is_set),
            Item::Number(number) => Value::Number(number),
            Item::Name(name) => Value::Text(name.into()),
            Item::Text(text) => Value::Text(text.text()),
            Item::Bytes(bytes) => Value::Bytes(bytes.into()),
            Item::CloseList => Value::List(close().into_iter().map(|(_, value)| value).collect()),
            Item::CloseGroup => Value::Group(close()),
            Item::OpenList | Item::OpenGroup => {
                outer.push(std::mem::take(&mut fields));
                continue;
            }
        };
        fields.push((label.name.clone(), value));
    }
    fields
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(is_set) => is_set.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => f.write_str(&spaced_hex(bytes)),
            Self::List(values) => write!(f, "[{}]", values.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
            Self::Group(fields) => {
                let pairs: Vec<_> = fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
                write!(f, "{{{}}}", pairs.join(", "))
            }
        }
    }
}
