//! What an end knows when it works out an expression.

use std::collections::BTreeMap;

use model::decimal::Decimal;
use model::error::{Error, Result};
use model::message::{Fields, Value, collect};
use rhai::{Dynamic, Map, Scope};

use super::Pair;
use super::script::{Binding, Term};
use crate::expression::{Bytes, variable};
use crate::field::FieldId;
use crate::meaning::Meaning;
use crate::walk::Slot;
use crate::{Decoded, Description};

/// A message as it was on the wire, with the fields that outputs hide too.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub message: usize,
    pub fields: Fields,
}

impl<'a> Decoded<'a> {
    /// A frame with its coding undone, read as this message whatever was asked.
    pub(super) fn as_message(
        description: &'a Description,
        message: usize,
        plain: &'a [u8],
        slots: &'a mut Vec<Slot>,
    ) -> Self {
        let wanted = &description.messages[message];
        Self::among(description, (wanted.layout, plain), |other| std::ptr::eq(other, wanted), slots)
    }
}

impl Seen {
    pub fn of(decoded: &Decoded, description: &Description) -> Option<Self> {
        let (message, mut fields) = (decoded.index?, collect(decoded.readings()));
        for id in description.fields_of(message) {
            if fields.iter().all(|(name, _)| *name != description.fields[id].label.name) {
                fields.extend(collect(decoded.all_readings().find(|reading| reading.label.id == id)));
            }
        }
        Some(Self { message, fields })
    }

    pub fn get(&self, description: &Description, field: FieldId) -> Option<&Value> {
        self.named(&description.fields[field].label.name)
    }

    /// The number in the field that has this meaning.
    pub fn quantity(&self, description: &Description, meaning: Meaning) -> Option<Decimal> {
        let claim = description.meanings_in(self.message).find(|claim| claim.meaning == meaning)?;
        let Value::Number(number) = self.get(description, claim.field)? else { return None };
        Some(description.fields[claim.field].signed(*number))
    }

    pub fn named(&self, field: &str) -> Option<&Value> {
        self.fields.iter().find(|(name, _)| name == field).map(|(_, value)| value)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {
    /// The last message of each kind, from either end.
    messages: BTreeMap<usize, Fields>,
    pub variables: Vec<Value>,
    pub is_charging: bool,
}

impl Memory {
    pub fn note(&mut self, seen: Seen) {
        self.messages.insert(seen.message, seen.fields);
    }

    pub fn work_out(&self, term: &Term, pair: &Pair) -> Result<Value> {
        let (expression, sources) = match term {
            Term::Fixed(value) => return Ok(value.clone()),
            Term::Computed(expression, sources) => (expression, sources),
        };
        let mut scope = Scope::new();
        for (name, source) in sources {
            let value = match *source {
                Binding::Message(index) => {
                    self.messages.get(&index).map_or(Dynamic::UNIT, |fields| to_dynamic(&Value::Group(fields.clone())))
                }
                Binding::Variable(index) => self.variables.get(index).map_or(0.into(), to_dynamic),
                Binding::Key => {
                    Dynamic::from(Bytes::of(pair.description.key.as_ref().map(|key| key.0.clone()).unwrap_or_default()))
                }
                Binding::Battery => to_dynamic(&limits("battery.", pair)),
                Binding::Charger => to_dynamic(&limits("charger.", pair)),
                Binding::Charging => self.is_charging.into(),
            };
            scope.push_dynamic(name, value);
        }
        let failed = |why: &str| {
            Error::new(format!("`{}` {why}", model::phrases::excerpt(&expression.source)), "correct the expression")
        };
        match expression.run(&mut scope) {
            // The cause may quote numbers that were worked out from the key.
            Err(_) if term.uses(|source| source == Binding::Key) => Err(failed("failed")
                .with_hint("check the key's length, the names in it, and that its messages have come by then")),
            result => from_dynamic(result?).ok_or_else(|| failed("gives no value, perhaps from a misspelt field")),
        }
    }

    pub fn is_true(&self, term: &Term, pair: &Pair) -> Result<bool> {
        match self.work_out(term, pair)? {
            Value::Bool(is_true) => Ok(is_true),
            Value::Number(number) => Ok(number.units != 0),
            _ => Err(Error::new("a condition gives neither true nor false", "compare two values with ==")),
        }
    }
}

/// The profile's values, by the names of their meanings.
fn limits(prefix: &str, pair: &Pair) -> Value {
    let number = |meaning: &Meaning| {
        let quantity = meaning.quantity(&pair.profile)?;
        Some((
            meaning.name().strip_prefix(prefix)?.to_owned(),
            Value::Number(Decimal::new(quantity.units * 10, quantity.decimals + 1)),
        ))
    };
    let chemistry =
        (prefix == "battery.").then(|| ("chemistry".into(), Value::Text(pair.profile.battery.chemistry.clone())));
    Value::Group(Meaning::ALL.iter().filter_map(number).chain(chemistry).collect())
}

fn to_dynamic(value: &Value) -> Dynamic {
    match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(is_set) => (*is_set).into(),
        Value::Number(Decimal { units, decimals: 0 }) => (*units as i64).into(),
        Value::Number(number) => number.to_f64().into(),
        Value::Text(text) => text.into(),
        Value::Bytes(bytes) => Dynamic::from(Bytes::of(bytes.clone())),
        Value::List(members) => Dynamic::from_array(members.iter().map(to_dynamic).collect()),
        Value::Group(fields) => {
            fields.iter().map(|(name, value)| (variable(name).into(), to_dynamic(value))).collect::<Map>().into()
        }
    }
}

fn from_dynamic(value: Dynamic) -> Option<Value> {
    Some(match value {
        _ if let Ok(whole) = value.as_int() => Value::Number(whole.into()),
        _ if let Ok(number) = value.as_float() => {
            let number = Decimal::from_f64(number)?;
            // It stays a fraction when it is read again, so that dividing it does not round.
            Value::Number(if number.decimals == 0 { Decimal::new(number.units.checked_mul(10)?, 1) } else { number })
        }
        _ if let Ok(is_set) = value.as_bool() => Value::Bool(is_set),
        _ if value.is_string() => Value::Text(value.into_string().ok()?),
        _ if value.is_array() => {
            Value::List(value.into_array().ok()?.into_iter().map(from_dynamic).collect::<Option<_>>()?)
        }
        _ if value.is_map() => {
            let fields =
                value.try_cast::<Map>()?.into_iter().map(|(name, value)| Some((name.into(), from_dynamic(value)?)));
            Value::Group(fields.collect::<Option<_>>()?)
        }
        _ => Value::Bytes(value.try_cast::<Bytes>()?.0.into()),
    })
}
