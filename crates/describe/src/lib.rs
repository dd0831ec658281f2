//! Protocols that are described in a file. One description serves both decoding and encoding.
//!
//! `parse` compiles the text once. After that, a frame needs no look-up by name and no allocation.

mod adapter;
mod bits;
mod bound;
pub mod builtin;
pub mod check;
mod ciphers;
pub mod coding;
pub mod crc;
pub mod dbc;
mod decoded;
pub mod dialogue;
mod encode;
mod example;
pub mod expression;
pub mod field;
mod framer;
mod judge;
mod kinds;
pub mod layout;
mod marks;
pub mod number;
mod parse;
mod plan;
mod plans;
mod probe;
mod reader;
pub mod text;
mod trail;
mod uneventful;
mod unsealed;
mod untested;
mod walk;
mod warning;
pub mod wireshark;

use std::sync::Arc;

pub use adapter::{Described, product};
use coding::Coding;
pub use decoded::Decoded;
use dialogue::Key;
use dialogue::script::Script;
pub use encode::Strictness;
use example::Example;
use field::Field;
pub use framer::Framer;
use layout::{Guard, Layout};
use meaning::Topic;
use model::error::{Error, Result};
use model::habits::Habits;
use model::medium::Medium;
use model::phrases::{excerpt, suggest};
use model::pulses::Pulses;
use model::side::Side;
pub use model::stream::{Cut, CutKind, Line};
use model::transport::Transport;
pub use parse::keys;
pub use policy::meaning;
pub use reader::Reader;
pub use unsealed::Unsealed;
pub use warning::Warning;

/// A field's place in [`Description::fields`].
pub type FieldId = usize;

/// The version of the format.
pub const VERSION: u64 = 1;

/// What a description may hold. Past any of these it is refused.
pub mod limits {
    pub const FILE_BYTES: usize = 1 << 20;
    pub const NESTING: usize = 8;
    pub const FIELDS: usize = 8192;
    pub const MESSAGES: usize = 1024;
    /// The rules of each end.
    pub const RULES: usize = 256;
    pub const LAYOUTS: usize = 16;
    pub const FRAME_BYTES: usize = 8192;
    pub const DEFAULT_FRAME_BYTES: usize = 1024;
    pub const EXPRESSION_CHARACTERS: usize = 4096;
    pub const EXPRESSION_OPERATIONS: u64 = 20_000;
    pub const EXPRESSIONS_IN_A_FRAME: usize = 256;
    /// Fields visited and values compared for one frame, over all the messages that are tried on it.
    pub const STEPS_IN_A_FRAME: usize = 1 << 20;
    /// The checks in one frame layout or one message.
    pub const CHECKS: usize = 16;
    /// The values in one `is` or `bytes`.
    pub const ALLOWED_VALUES: usize = 256;
    /// What shared fields and filled-up values may add to the file.
    pub const EXPANDED_BYTES: usize = 4 << 20;
}

#[derive(Debug)]
pub struct Description {
    /// The built-in name or the path.
    pub origin: String,
    pub text: String,
    pub name: String,
    pub title: String,
    /// Where its facts come from, and whether real frames confirmed them.
    pub source: String,
    pub confirmed: String,
    pub is_learned: bool,
    /// What the user has confirmed that no field carries.
    pub confirmed_none: Vec<Topic>,
    /// The user has confirmed that a learned layout without a check really has none.
    pub is_confirmed_unchecked: bool,
    pub link: Link,
    /// On a CAN bus, the link's `baud` is the bit rate.
    pub medium: Medium,
    pub transport: Option<Arc<dyn Transport>>,
    /// The most bytes in a frame, before any coding.
    pub max_length: usize,
    pub coding: Option<Coding>,
    pub layouts: Vec<Layout>,
    pub messages: Vec<MessageType>,
    /// Every field of every frame and message, by the id in its label.
    pub fields: Vec<Field>,
    /// What the pack and the charger send and when, where it is described.
    pub scripts: [Option<Script>; 2],
    /// What was left out of its DBC.
    pub dbc_warnings: Vec<String>,
    /// The keys that have no effect where they stand.
    pub key_warnings: Vec<String>,
    /// It comes from the user, never from the text.
    pub key: Option<Key>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    pub baud: Option<u32>,
    pub period_ms: Option<u32>,
    pub timeout_ms: Option<u32>,
    /// The times in the rules change in proportion to the period.
    pub scales_times: bool,
    pub habits: Habits,
    /// The timings of the single wire.
    pub pulses: Option<Pulses>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    Battery,
    Charger,
    /// Whatever talks to the pack in a charger's place: a PC, a controller or a cabinet.
    Host,
}

impl Sender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Battery => "battery",
            Self::Charger => "charger",
            Self::Host => "host",
        }
    }

    pub fn side(self) -> Side {
        if self == Self::Battery { Side::Battery } else { Side::Charger }
    }
}

#[derive(Debug, Default)]
pub struct MessageType {
    pub name: String,
    pub note: String,
    pub line: usize,
    pub from: Option<Sender>,
    pub layout: usize,
    /// The values of the frame's fields that mark this message.
    pub selectors: Vec<Guard>,
    pub fields: Vec<FieldId>,
    /// If there are any, it is this message only after one of them.
    pub reply_to: Vec<usize>,
    /// Whether some message is a reply to this one.
    pub is_request: bool,
    /// A sound peer may go on without it.
    pub is_optional: bool,
    /// The fields that are checks.
    pub checks: Vec<FieldId>,
    /// On a CAN bus, its data is filled up with zeros to this many bytes.
    pub length: usize,
    examples: Vec<Example>,
}

impl MessageType {
    pub fn is_from(&self, side: Side) -> bool {
        self.from.is_some_and(|from| from.side() == side)
    }
}

impl Description {
    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        parse::description(origin, bytes)
    }

    /// The fields of a message's frame, and those at the top of its data.
    pub fn fields_of(&self, message: usize) -> impl Iterator<Item = FieldId> + Clone {
        let message = &self.messages[message];
        self.layouts[message.layout].parts.iter().map(|part| part.field).chain(message.fields.iter().copied())
    }

    /// Whether anything but its size tells that a frame is this message.
    fn is_marked(&self, message: &MessageType) -> bool {
        !message.selectors.is_empty()
            || !message.reply_to.is_empty()
            || self.layouts[message.layout].messages.len() == 1
            || message.fields.iter().any(|&id| !self.fields[id].allowed.is_empty())
    }

    /// The index of a message, however its name is typed.
    pub fn find_message(&self, name: &str) -> Result<usize> {
        let names = || self.messages.iter().map(|message| &*message.name);
        find_name(names(), name).ok_or_else(|| {
            let hint = if self.messages.is_empty() { "describe one first".into() } else { suggest(name, names()) };
            Error::new(format!("{} has no message `{}`", self.name, excerpt(name)), hint)
        })
    }
}

/// The place of `typed` among `names`. An exact match comes first; after that, case and `-` or `_` do not matter.
fn find_name<'a>(names: impl Iterator<Item = &'a str> + Clone, typed: &str) -> Option<usize> {
    let plain = |name: &str| name.trim().to_lowercase().replace('_', "-");
    names.clone().position(|name| name == typed).or_else(|| {
        let typed = plain(typed);
        names.map(plain).position(|name| name == typed)
    })
}
