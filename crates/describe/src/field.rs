//! One field of a frame or of a message.

use model::message::{Label, Value};

pub use super::FieldId;
use super::Strictness;
use super::bits::Width;
use super::check::Checksum;
use super::expression::Formula;
use super::meaning::Meaning;
use super::number::Number;
use super::text::Spelling;

/// Holds the bytes that follow a message's last field.
pub const EXTRA_BYTES: FieldId = 0;

#[derive(Clone, Debug, Default)]
pub struct Field {
    pub label: Label,
    pub note: String,
    pub line: usize,
    pub shape: Shape,
    pub shown: Shown,
    /// The bytes that announce it. Tagged fields that stand together may come in any order, or not at all.
    pub tag: Option<Vec<u8>>,
    /// It is there only if this is true.
    pub when: Option<Formula>,
    /// The message may end before it.
    pub is_optional: bool,
    /// Its first bit in the data, if it does not follow the field before it.
    pub start_bit: Option<usize>,
    pub signal: Option<Box<Signal>>,
    pub repeat: Option<Repeat>,
    /// If there are any, other values are not this frame or message.
    pub allowed: Vec<Raw>,
    /// What is sent when no value is given.
    pub usual: Option<Raw>,
    /// It is tagged, and is sent with its usual value even when none is given.
    pub is_sent_unasked: bool,
    pub check: Option<Checksum>,
    /// A length or a count, which is filled in from what it counts.
    pub is_count: bool,
    pub counter: Option<Counter>,
    pub means: Option<Meaning>,
    /// The evidence for its meaning or its counter, where that is only a guess.
    pub guess: Option<String>,
    /// How many percent a voltage may be off and still suit.
    pub tolerance: Option<f64>,
    /// It states a charging current as a negative number.
    pub is_negative: bool,
}

/// When a signal of a DBC is there.
#[derive(Clone, Debug)]
pub struct Signal {
    pub bits: usize,
    /// This field must be there, with a number in one of the ranges `values`.
    pub multiplexor: Option<FieldId>,
    pub values: Vec<(u64, u64)>,
    /// A frame that ends before it is still its message.
    pub may_be_cut: bool,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Number(Box<Number>),
    Bytes(Amount),
    /// Text, or a number in decimal digits.
    Text {
        size: Amount,
        spelling: Spelling,
    },
    Group {
        size: Option<Amount>,
        members: Vec<FieldId>,
    },
}

impl Default for Shape {
    fn default() -> Self {
        Self::Bytes(Amount::Rest(0))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shown {
    #[default]
    Always,
    /// The field is shown only when it is not the usual value, so that no byte is lost.
    IfUnusual,
    /// Marks, lengths and checks.
    Never,
}

/// A value as it is on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Raw {
    Number(u64),
    Bytes(Vec<u8>),
}

/// How many bytes or members there are.
#[derive(Clone, Debug)]
pub enum Amount {
    Fixed(usize),
    /// As many as there is room for, before this many bytes of later fields.
    Rest(usize),
    /// A number in front says.
    Prefix(Width),
    Field(FieldId),
    Formula(Formula),
    /// Up to and with these bytes.
    Until(Vec<u8>),
}

#[derive(Clone, Debug)]
pub enum Repeat {
    Members(Amount),
    Bytes(Amount),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// Its sender adds one each time.
    Rising,
    /// The counter rises, and a reply carries the value of its request.
    RepeatedInReply,
}

impl Field {
    /// Bytes with no name of the user's, which are usually zeros.
    pub fn zeros(name: String, size: usize, shown: Shown) -> Self {
        let (shape, usual) = (Shape::Bytes(Amount::Fixed(size)), Some(Raw::Bytes(vec![0; size])));
        Self { label: Label { name, ..Label::default() }, shape, usual, shown, ..Self::default() }
    }

    #[inline]
    pub fn number(&self) -> Option<&Number> {
        if let Shape::Number(number) = &self.shape { Some(number) } else { None }
    }

    /// As [`Self::number`], and for a number in decimal characters too.
    #[inline]
    pub fn any_number(&self) -> Option<&Number> {
        if let Shape::Text { spelling, .. } = &self.shape { spelling.number.as_deref() } else { self.number() }
    }

    /// What it holds where nothing gives it a value: zeros, or no text.
    pub fn blank(&self) -> Raw {
        match &self.shape {
            Shape::Number(_) => Raw::Number(0),
            Shape::Text { size, spelling } if spelling.number.is_some() || matches!(size, Amount::Until(_)) => {
                let digit = Value::Bytes(if spelling.number.is_some() { b"0".into() } else { Vec::new() });
                Raw::Bytes(spelling.write(size, &digit, "", Strictness::Nearest).unwrap_or_default())
            }
            Shape::Bytes(Amount::Fixed(size)) | Shape::Text { size: Amount::Fixed(size), .. } => {
                Raw::Bytes(vec![0; *size])
            }
            _ => Raw::Bytes(Vec::new()),
        }
    }

    /// Its size in bits, if that is the same in every frame.
    pub fn fixed_bits(&self, all: &[Self]) -> Option<usize> {
        if self.tag.is_some() || self.when.is_some() || self.is_optional || self.start_bit.is_some() {
            return None;
        }
        match self.repeat {
            None => self.member_bits(all),
            Some(Repeat::Members(Amount::Fixed(count))) => self.member_bits(all)?.checked_mul(count),
            Some(Repeat::Bytes(Amount::Fixed(size))) => Some(8 * size),
            Some(_) => None,
        }
    }

    /// The size in bits of one value, wherever it lies and whether or not it is there.
    pub fn member_bits(&self, all: &[Self]) -> Option<usize> {
        match &self.shape {
            Shape::Number(number) => Some(number.width.bits.into()),
            Shape::Bytes(Amount::Fixed(size))
            | Shape::Text { size: Amount::Fixed(size), .. }
            | Shape::Group { size: Some(Amount::Fixed(size)), .. } => Some(8 * size),
            Shape::Group { size: None, members } => {
                members.iter().try_fold(0_usize, |sum, &id| sum.checked_add(all[id].fixed_bits(all)?))
            }
            _ => None,
        }
    }

    /// Whether its own bytes show where it ends, with no length around it.
    pub fn ends_by_itself(&self, all: &[Self]) -> bool {
        let is_told = |amount: &Amount| !matches!(amount, Amount::Rest(_));
        let member = match &self.shape {
            Shape::Number(_) => true,
            Shape::Bytes(size) | Shape::Text { size, .. } | Shape::Group { size: Some(size), .. } => is_told(size),
            Shape::Group { size: None, members } => members.iter().all(|&id| all[id].ends_by_itself(all)),
        };
        let whole = match &self.repeat {
            None => member,
            Some(Repeat::Members(count)) => member && is_told(count),
            Some(Repeat::Bytes(size)) => is_told(size),
        };
        whole && self.tag.is_none() && !self.is_optional
    }
}
