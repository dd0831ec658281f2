//! The values of a TOML document, each with its line, so that every error can point at it.

pub mod keys;
mod source;

use std::ops::RangeInclusive;

pub use source::{Source, explain};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::counting::Order;
use crate::decimal::Decimal;
use crate::error::{Error, Result};
use crate::hex_text::parse_hex;
use crate::message::Value;
use crate::named::Named;
use crate::phrases::{excerpt, is_plain_name, printable, suggest};

const MAX_NAME: usize = 60;
const MAX_WORDS: usize = 2000;

/// How one kind of file helps with a mistake.
pub struct Format {
    pub usual_hint: &'static str,
    /// Our word for one that was typed, if they are spelled nothing alike.
    pub synonym: fn(&str) -> Option<String>,
}

pub struct Document<'a> {
    format: &'static Format,
    source: Source<'a>,
    line_starts: Vec<usize>,
    top: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(format: &'static Format, origin: &'a str, text: &'a str) -> Result<Self> {
        let source = Source { origin, text };
        let table = DeTable::parse(text).map_err(|error| source.unreadable(&error, format.usual_hint))?;
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Ok(Self { format, source, line_starts, top: Spanned::new(table.span(), DeValue::Table(table.into_inner())) })
    }

    pub fn root(&self) -> Node<'_> {
        Node { document: self, value: &self.top }
    }
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document<'a>,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Node<'a> {
    pub fn line(self) -> usize {
        self.document.line_starts.partition_point(|&start| start <= self.value.span().start)
    }

    /// Where it starts in the text, for blaming it once the document is gone.
    pub fn offset(self) -> usize {
        self.value.span().start
    }

    pub fn blame(self, error: Error) -> Error {
        self.document.source.locate(self.value.span().start, error, self.document.format.usual_hint)
    }

    pub fn fault(self, cause: impl Into<String>, hint: impl Into<String>) -> Error {
        self.blame(Error::new(cause, hint))
    }

    fn suggest<'c>(self, typed: &str, choices: impl Iterator<Item = &'c str> + Clone) -> String {
        match (self.document.format.synonym)(typed).filter(|ours| choices.clone().any(|choice| choice == ours)) {
            Some(ours) => format!("did you mean `{ours}`?"),
            None => suggest(typed, choices),
        }
    }

    fn wrong_kind(self, wanted: &str) -> Error {
        self.fault(format!("this {} is not allowed here", self.value.get_ref().type_str()), format!("give {wanted}"))
    }

    pub fn as_text(self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn text(self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.wrong_kind("text in quotes"))
    }

    /// Text for people, on one line and safe to print.
    pub fn words(self) -> Result<String> {
        let words = self.text()?.split_whitespace().collect::<Vec<_>>().join(" ");
        if words.len() > MAX_WORDS || printable(&words) != words {
            return Err(self.fault(
                format!("this text has control characters, or over {MAX_WORDS} bytes"),
                "shorten it to plain words",
            ));
        }
        Ok(words)
    }

    pub fn name(self) -> Result<&'a str> {
        self.check_name(self.text()?)
    }

    pub fn check_name(self, name: &'a str) -> Result<&'a str> {
        if is_plain_name(name) && name.chars().count() <= MAX_NAME {
            return Ok(name);
        }
        let hint = format!("start with a letter, and use up to {MAX_NAME} letters, digits, - and _");
        Err(self.fault(format!("`{}` is not a usable name", excerpt(name)), hint))
    }

    pub fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.wrong_kind("true or false"))
    }

    pub fn decimal(self) -> Result<Decimal> {
        let number = match self.value.get_ref() {
            DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(Decimal::from),
            DeValue::Float(float) => Decimal::parse(float.as_str()),
            _ => return Err(self.wrong_kind("a number, without quotes or a unit")),
        };
        number.ok_or_else(|| self.fault("this number is too long", "use at most 18 decimal places"))
    }

    pub fn whole<T: TryFrom<i128> + PartialOrd + std::fmt::Display>(self, range: RangeInclusive<T>) -> Result<T> {
        let number = self.decimal()?;
        let whole = number.units_at(0).and_then(|whole| T::try_from(whole).ok()).filter(|whole| range.contains(whole));
        let hint = || format!("give a whole number from {} to {}", range.start(), range.end());
        whole.ok_or_else(|| self.fault(format!("{number} is not allowed here"), hint()))
    }

    pub fn hex(self) -> Result<Vec<u8>> {
        let text = self.as_text().ok_or_else(|| self.wrong_kind("hex in quotes, as \"AA 55\""))?;
        match parse_hex(text) {
            Ok(bytes) if bytes.is_empty() => Err(self.fault("there are no bytes here", "write hex, as \"AA 55\"")),
            parsed => parsed.map_err(|error| self.blame(error.with_hint("write two hex digits a byte, as \"AA 55\""))),
        }
    }

    pub fn choice(self, words: &[&'static str]) -> Result<&'static str> {
        let typed = self.text()?;
        let found = words.iter().copied().find(|word| word.eq_ignore_ascii_case(typed.trim()));
        found.ok_or_else(|| {
            self.fault(format!("unknown value `{}`", excerpt(typed)), self.suggest(typed, words.iter().copied()))
        })
    }

    pub fn named<T: Named>(self) -> Result<T> {
        let typed = self.text()?;
        let names = T::CHOICES.iter().map(|choice| choice.names[0]);
        T::from_name(typed.trim())
            .ok_or_else(|| self.fault(format!("unknown value `{}`", excerpt(typed)), self.suggest(typed, names)))
    }

    /// A text, or a number, a date or a time as it was typed.
    pub fn typed(self) -> Result<&'a str> {
        match self.value.get_ref() {
            DeValue::Integer(_) | DeValue::Float(_) | DeValue::Datetime(_) => {
                Ok(&self.document.source.text[self.value.span()])
            }
            _ => self.text(),
        }
    }

    /// The place of its text among `names`. `lack` opens the error, as `there is no message`.
    pub fn find<'n>(self, lack: &str, names: impl Iterator<Item = &'n str> + Clone) -> Result<usize> {
        let typed = self.typed()?;
        let found = names.clone().position(|name| name == typed);
        found.ok_or_else(|| self.fault(format!("{lack} `{}`", excerpt(typed)), suggest(typed, names)))
    }

    /// A list, or one value that stands for a list of one.
    pub fn list(self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(members) => members.iter().map(|value| Self { value, ..self }).collect(),
            None => vec![self],
        }
    }

    /// In the order in which they are written.
    pub fn entries(self) -> Result<Vec<(&'a str, Self)>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.wrong_kind("a table, as { key = value }"))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.order_by_key(|(key, _)| key.span().start);
        Ok(entries.into_iter().map(|(key, value)| (&**key.get_ref(), Self { value, ..self })).collect())
    }

    pub fn table(self, kind: &keys::Table) -> Result<Table<'a>> {
        let (known, others): (Vec<_>, Vec<_>) = self.entries()?.into_iter().partition(|(name, _)| kind.has(name));
        match others.first() {
            Some((name, node)) if !kind.is_open => {
                Err(node.fault(format!("unknown key `{}`", excerpt(name)), self.suggest(name, kind.names())))
            }
            _ => Ok(Table { node: self, known, others }),
        }
    }

    /// About how many bytes it takes to hold.
    pub fn weight(self) -> usize {
        16 + match self.value.get_ref() {
            DeValue::String(text) => text.len(),
            DeValue::Array(_) => self.list().into_iter().map(Self::weight).sum(),
            DeValue::Table(table) => table.iter().map(|(_, value)| Self { value, ..self }.weight()).sum(),
            _ => 0,
        }
    }

    pub fn to_value(self) -> Result<Value> {
        Ok(match self.value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Boolean(is_set) => Value::Bool(*is_set),
            DeValue::Array(_) => Value::List(self.list().into_iter().map(Self::to_value).collect::<Result<_>>()?),
            DeValue::Table(_) => {
                let pairs = self.entries()?.into_iter().map(|(name, node)| Ok((name.into(), node.to_value()?)));
                Value::Group(pairs.collect::<Result<_>>()?)
            }
            _ => Value::Number(self.decimal()?),
        })
    }
}

pub struct Table<'a> {
    pub node: Node<'a>,
    pub known: Vec<(&'a str, Node<'a>)>,
    /// In an open table, the keys that are the user's.
    pub others: Vec<(&'a str, Node<'a>)>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.known.iter().find(|(name, _)| *name == key).map(|(_, node)| *node)
    }

    pub fn fault(&self, cause: impl Into<String>, hint: impl Into<String>) -> Error {
        self.node.fault(cause, hint)
    }

    pub fn need(&self, key: &str, example: &str) -> Result<Node<'a>> {
        self.get(key).ok_or_else(|| self.fault(format!("`{key}` is missing"), format!("add it, as {key} = {example}")))
    }

    pub fn list(&self, key: &str) -> impl Iterator<Item = Node<'a>> + use<'a> {
        self.get(key).into_iter().flat_map(Node::list)
    }

    pub fn read<T>(&self, key: &str, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.read(key, Node::flag)?.unwrap_or(false))
    }

    pub fn words(&self, key: &str) -> Result<String> {
        Ok(self.read(key, Node::words)?.unwrap_or_default())
    }

    /// A key that would be ignored is a mistake.
    pub fn refuse(&self, keys: &[&str], why: &str) -> Result<()> {
        self.refuse_if(|key| keys.contains(&key), why)
    }

    pub fn refuse_if(&self, is_refused: impl Fn(&str) -> bool, why: &str) -> Result<()> {
        match self.known.iter().find(|(name, _)| is_refused(name)) {
            Some((name, node)) => Err(node.fault(format!("`{name}` has no meaning {why}"), "take it out")),
            None => Ok(()),
        }
    }
}
