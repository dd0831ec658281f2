//! Reads the messages and signals of a DBC file. Whatever does not bear on decoding is passed over.

mod include;
mod words;

use std::collections::HashMap;

pub use include::{as_description, included, is_dbc};
use model::can::Id;
use model::error::{Error, Result};
use words::{Statement, is_name, statements};

use super::limits;

/// Editors keep the signals that belong to no message under this number.
const NO_MESSAGE: u32 = 0xC000_0000;

#[derive(Debug, Default)]
pub struct Database {
    pub messages: Vec<Message>,
    pub bitrate: Option<u32>,
    /// The place of each message, by its number in the file.
    places: HashMap<u32, usize>,
    signal_count: usize,
    /// The signals that follow belong to the last message.
    takes_signals: bool,
}

#[derive(Debug)]
pub struct Message {
    pub id: Id,
    pub name: String,
    pub length: usize,
    pub sender: String,
    pub signals: Vec<Signal>,
    places: HashMap<String, usize>,
}

#[derive(Debug, Default)]
pub struct Signal {
    pub name: String,
    pub line: usize,
    /// Counted in its own bit order, as a description's `start_bit` is.
    pub start_bit: usize,
    pub bits: usize,
    pub is_little: bool,
    pub is_signed: bool,
    pub is_float: bool,
    pub scale: f64,
    pub offset: f64,
    pub range: (f64, f64),
    pub unit: String,
    pub names: Vec<(i128, String)>,
    pub is_multiplexor: bool,
    /// The values of its multiplexor with which it is there. With none, it always is.
    pub selected_by: Vec<(u64, u64)>,
    /// The place of its multiplexor, where the file names one.
    pub multiplexor: Option<usize>,
}

impl Database {
    pub fn parse(text: &str) -> Result<Self> {
        let mut database = Self::default();
        for mut statement in statements(text)? {
            let line = statement.line;
            database.statement(&mut statement).map_err(|error| error.at(format_args!("line {line}")))?;
        }
        if database.messages.is_empty() {
            return Err(Error::new("no line starts with BO_, so there is no message", "check that it is a DBC file"));
        }
        Ok(database)
    }

    fn statement(&mut self, words: &mut Statement) -> Result<()> {
        // The list at the top of a file has each keyword on a line of its own.
        match words.name().ok().filter(|_| !words.is_over()).unwrap_or_default() {
            "BO_" => self.message(words),
            "SG_" => self.signal(words),
            "VAL_" => self.value_names(words),
            "SIG_VALTYPE_" => self.value_type(words),
            "SG_MUL_VAL_" => self.multiplexing(words),
            // An attribute that cannot be read leaves the values as they are.
            "BA_" => self.attribute(words).or(Ok(())),
            _ => Ok(()),
        }
    }

    fn message(&mut self, words: &mut Statement) -> Result<()> {
        let (number, name): (u32, _) = (words.whole()?, words.name()?.into());
        self.takes_signals = number != NO_MESSAGE && name != "VECTOR__INDEPENDENT_SIG_MSG";
        if !self.takes_signals {
            return Ok(());
        }
        words.expect(":")?;
        let id = Id::new(number & !Id::EXTENDED, Id(number).is_extended())
            .ok_or_else(|| Error::new(format!("{number} is no CAN identifier"), "give one of at most 29 bits"))?;
        let (length, sender) = (usize::from(words.whole::<u16>()?), words.name().unwrap_or_default().into());
        refuse_over(self.messages.len(), limits::MESSAGES, "messages")?;
        self.places.insert(number, self.messages.len());
        self.messages.push(Message { id, name, length, sender, signals: Vec::new(), places: HashMap::new() });
        Ok(())
    }

    fn signal(&mut self, words: &mut Statement) -> Result<()> {
        let mut signal = Signal { name: words.name()?.into(), line: words.line, ..Signal::default() };
        if !words.skip(":") {
            let value = words.take("`:`, `M` or `m` and a number", |word| {
                signal.is_multiplexor = word.ends_with('M');
                if word == "M" {
                    Some(None)
                } else {
                    word.strip_prefix('m')?.trim_end_matches('M').parse().ok().map(Some)
                }
            })?;
            signal.selected_by.extend(value.map(|value: u64| (value, value)));
            words.expect(":")?;
        }
        let start = usize::from(words.whole::<u16>()?);
        words.expect("|")?;
        signal.bits = words.take("a width in bits", |word| word.parse::<u16>().ok().filter(|&bits| bits > 0))?.into();
        words.expect("@")?;
        signal.is_little = words.skip("1") || words.expect("0").map(|()| false)?;
        signal.is_signed = words.skip("-") || words.expect("+").map(|()| false)?;
        // A big-endian signal names its top bit, and counts the bits of each byte from the bottom.
        signal.start_bit = if signal.is_little { start } else { start ^ 7 };
        (signal.scale, signal.offset) = pair(words, ["(", ",", ")"])?;
        signal.range = pair(words, ["[", "|", "]"])?;
        signal.unit = words.quoted()?;
        refuse_over(self.signal_count, limits::FIELDS, "signals")?;
        self.signal_count += 1;
        if let Some(message) = self.messages.last_mut().filter(|_| self.takes_signals) {
            message.places.insert(signal.name.clone(), message.signals.len());
            message.signals.push(signal);
        }
        Ok(())
    }

    /// The message and the place of the signal that the next two words name, if the file has them.
    fn named(&mut self, words: &mut Statement) -> Option<(&mut Message, usize)> {
        let message = &mut self.messages[*self.places.get(&words.whole().ok()?)?];
        let place = *message.places.get(words.name().ok()?)?;
        Some((message, place))
    }

    fn value_names(&mut self, words: &mut Statement) -> Result<()> {
        let Some((message, place)) = self.named(words) else { return Ok(()) };
        while !words.is_over() {
            message.signals[place].names.push((words.whole()?, words.quoted()?));
        }
        Ok(())
    }

    fn value_type(&mut self, words: &mut Statement) -> Result<()> {
        let Some((message, place)) = self.named(words) else { return Ok(()) };
        words.skip(":");
        message.signals[place].is_float = words.whole::<u8>()? != 0;
        Ok(())
    }

    fn multiplexing(&mut self, words: &mut Statement) -> Result<()> {
        let Some((message, place)) = self.named(words) else { return Ok(()) };
        let multiplexor = words.take("the name of a signal", |name| message.places.get(name).copied())?;
        let signal = &mut message.signals[place];
        if signal.multiplexor.replace(multiplexor).is_none() {
            signal.selected_by.clear();
        }
        while !words.is_over() {
            let low = words.whole()?;
            words.skip("-");
            signal.selected_by.push((low, words.take("a number", |word| word.trim_start_matches('-').parse().ok())?));
            words.skip(",");
        }
        Ok(())
    }

    /// Names of over 32 characters are kept in attributes.
    fn attribute(&mut self, words: &mut Statement) -> Result<()> {
        let (attribute, mut name) = (words.quoted()?, None);
        match &*attribute {
            "Baudrate" => self.bitrate = Some(words.whole()?),
            "SystemMessageLongSymbol" if words.skip("BO_") => {
                name = self.places.get(&words.whole()?).map(|&place| &mut self.messages[place].name);
            }
            "SystemSignalLongSymbol" if words.skip("SG_") => {
                name = self.named(words).map(|(message, place)| &mut message.signals[place].name);
            }
            _ => {}
        }
        if let Some((name, long)) = name.zip(words.quoted().ok().filter(|long| is_name(long))) {
            *name = long;
        }
        Ok(())
    }
}

fn pair(words: &mut Statement, [open, between, close]: [&str; 3]) -> Result<(f64, f64)> {
    let first = words.expect(open).and_then(|()| words.number())?;
    let second = words.expect(between).and_then(|()| words.number())?;
    words.expect(close).map(|()| (first, second))
}

fn refuse_over(count: usize, limit: usize, what: &str) -> Result<()> {
    if count < limit {
        return Ok(());
    }
    Err(Error::new(format!("there are over {limit} {what}"), "save a copy with only the messages that you need"))
}
