//! Reads the messages and signals of a DBC file. Whatever does not bear on decoding is passed over, and an entry that
//! cannot be used costs only itself and a warning.

mod include;
mod shape;
mod words;

use std::collections::HashMap;

pub use include::{as_description, included, is_dbc};
use model::can::Id;
use model::counting::Order;
use model::error::{Error, Result};
use model::phrases::excerpt;
pub(crate) use shape::shape;
use words::{Statement, is_name, statements};

use super::limits;

/// Editors keep the signals that belong to no message under this number.
const NO_MESSAGE: u32 = 0xC000_0000;
const DEEPEST_MULTIPLEXING: usize = 65;
/// As many odd entries are named.
const MOST_WARNINGS: usize = 20;

#[derive(Debug, Default)]
pub struct Database {
    pub messages: Vec<Message>,
    pub bitrate: Option<u32>,
    /// Each entry that was left out, with its line.
    faults: Vec<(usize, Error)>,
    /// The place of each message, by its number in the file.
    places: HashMap<u32, usize>,
    signal_count: usize,
    /// The signals that follow belong to the last message.
    takes_signals: bool,
}

#[derive(Debug)]
pub struct Message {
    pub id: Id,
    line: usize,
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
    /// The place of its multiplexor, if it has one.
    pub multiplexor: Option<usize>,
    /// A line that bears on its value could not be read.
    is_in_doubt: bool,
}

impl Message {
    /// Gives each multiplexed signal its multiplexor, and takes out the signals that cannot be decoded.
    fn drop_unusable(&mut self, faults: &mut Vec<(usize, Error)>) {
        let all = &mut self.signals;
        let main = all.iter().position(|signal| signal.is_multiplexor && signal.selected_by.is_empty());
        for signal in all.iter_mut() {
            signal.multiplexor = signal.multiplexor.or(main).filter(|_| !signal.selected_by.is_empty());
        }
        let own_fault = |signal: &Signal| match signal.is_in_doubt {
            true => Some(Error::new("another line about it cannot be read", "mend that line")),
            false => shape(signal).err(),
        };
        let own_faults: Vec<_> = all.iter().map(own_fault).collect();
        let is_reached = |at: usize| {
            let mut chain = std::iter::successors(Some(at), |&at| all[at].multiplexor).take(DEEPEST_MULTIPLEXING);
            chain
                .find(|&at| own_faults[at].is_some() || all[at].selected_by.is_empty())
                .is_some_and(|at| own_faults[at].is_none())
        };
        let (mut places, mut kept) = (Vec::new(), 0..);
        for (at, signal) in all.iter().enumerate() {
            places.push(is_reached(at).then(|| kept.next()).flatten());
            if places[at].is_none() {
                let orphan = || Error::new("it has no multiplexor", "mark one signal of its message with M");
                let fault = own_faults[at].clone().unwrap_or_else(orphan);
                faults.push((signal.line, fault.at(format_args!("`{}`", excerpt(&signal.name)))));
            }
        }
        let mut is_kept = places.iter().map(Option::is_some);
        all.retain(|_| is_kept.next() == Some(true));
        all.iter_mut().for_each(|signal| signal.multiplexor = signal.multiplexor.and_then(|at| places[at]));
    }
}

impl Database {
    pub fn parse(text: &str) -> Result<Self> {
        let mut database = Self::default();
        for mut statement in statements(text) {
            let (line, result) = (statement.line, database.statement(&mut statement));
            database.faults.extend(result.err().map(|error| (line, error)));
            let within_limits = refuse_over(database.messages.len(), limits::MESSAGES, "messages")
                .and_then(|()| refuse_over(database.signal_count, limits::FIELDS, "signals"));
            within_limits.map_err(|error| error.at(format_args!("line {line}")))?;
        }
        database.demote_redefined();
        database.messages.iter_mut().for_each(|message| message.drop_unusable(&mut database.faults));
        database.faults.order_by_key(|(line, _)| *line);
        match database.faults.first() {
            _ if !database.messages.is_empty() => Ok(database),
            Some((line, error)) => Err(error.clone().at(format_args!("line {line}"))),
            None => Err(Error::new("no line starts with BO_, so there is no message", "check that it is a DBC file")),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |(line, error): &(usize, Error)| {
            format!("line {line} of the DBC is left out: {}; {}", error.cause(), error.hint().unwrap_or_default())
        };
        let rest = self.faults.len().checked_sub(MOST_WARNINGS).filter(|&rest| rest > 0);
        let rest = rest.map(|rest| format!("the DBC has more entries that are left out: {rest}"));
        self.faults.iter().take(MOST_WARNINGS).map(warning).chain(rest).collect()
    }

    /// Of the messages that share an identifier, the last reads its frames. A description may still send the others.
    fn demote_redefined(&mut self) {
        let last: HashMap<_, _> = self.messages.iter().enumerate().map(|(at, it)| (it.id, (at, it.line))).collect();
        let mut places = 0..;
        let is_redefined = |message: &mut Message| places.next() != Some(last[&message.id].0);
        let redefined: Vec<_> = self.messages.extract_if(.., is_redefined).collect();
        for Message { id, name, line, .. } in &redefined {
            let cause = format!("`{}` has the identifier of the message in line {}", excerpt(name), last[id].1);
            self.faults.push((*line, Error::new(cause, "delete the one that is wrong")));
        }
        self.messages.extend(redefined);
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
        // The signals of a message that is left out must not go to the one before.
        self.takes_signals = false;
        let (number, name): (u32, _) = (words.whole()?, words.name()?.into());
        if number == NO_MESSAGE || name == "VECTOR__INDEPENDENT_SIG_MSG" {
            return Ok(());
        }
        words.expect(":")?;
        let id = Id::new(number & !Id::EXTENDED, Id(number).is_extended())
            .ok_or_else(|| Error::new(format!("{number} is no CAN identifier"), "give one of at most 29 bits"))?;
        let (length, sender) = (usize::from(words.whole::<u16>()?), words.name().unwrap_or_default().into());
        self.takes_signals = true;
        self.places.insert(number, self.messages.len());
        self.messages.push(Message {
            id,
            line: words.line,
            name,
            length,
            sender,
            signals: Vec::new(),
            places: HashMap::new(),
        });
        Ok(())
    }

    fn signal(&mut self, words: &mut Statement) -> Result<()> {
        let mut signal = Signal { name: words.name()?.into(), line: words.line, ..Signal::default() };
        if !words.skip(":") {
            let value = words.take("`:`, `M` or `m` and a number", |word| {
                // Some editors write the multiplexor's mark in lower case.
                signal.is_multiplexor = word.ends_with('M') || word == "m";
                if word.len() == 1 && signal.is_multiplexor {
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
        let mut names = Vec::new();
        while !words.is_over() {
            names.push((words.whole()?, words.quoted()?));
        }
        message.signals[place].names.extend(names);
        Ok(())
    }

    fn value_type(&mut self, words: &mut Statement) -> Result<()> {
        let Some((message, place)) = self.named(words) else { return Ok(()) };
        words.skip(":");
        // Without its type, the signal would give wrong values.
        let signal = &mut message.signals[place];
        signal.is_float = words.whole::<u8>().inspect_err(|_| signal.is_in_doubt = true)? != 0;
        Ok(())
    }

    fn multiplexing(&mut self, words: &mut Statement) -> Result<()> {
        let Some((message, place)) = self.named(words) else { return Ok(()) };
        // Without its whole condition, the signal would be shown in frames that do not have it.
        let was_in_doubt = std::mem::replace(&mut message.signals[place].is_in_doubt, true);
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
        signal.is_in_doubt = was_in_doubt;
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
    if count <= limit {
        return Ok(());
    }
    Err(Error::new(format!("there are over {limit} {what}"), "save a copy with only the messages that you need"))
}
