//! What a test looks for in the records of the device's line.

use super::chunks::SENT;
use super::message::Message;
use super::side::Side;
use super::stream::{Consumer, Entry, Record, Sort};
use crate::error::Result;

impl Record {
    pub fn is_ours(&self) -> bool {
        self.channel == SENT
    }

    /// Whether the device sent it, and it is a frame that only its side sends.
    pub fn is_from(&self, device: Side) -> bool {
        !self.is_ours() && self.sender == Some(device.to_string())
    }
}

/// Collects a stream cut into its records: the bytes of each, and whether they have the shape of a frame.
#[derive(Default)]
pub struct Pieces(pub Vec<(Vec<u8>, bool)>);

impl Consumer for Pieces {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.0.extend((!entry.is_joined()).then(|| (entry.raw.into(), entry.sort() != Sort::Noise)));
        Ok(())
    }
}

/// A message to look for: its name and some of its fields, as they are decoded.
#[derive(Clone, Debug, PartialEq)]
pub struct Matcher {
    pub is_ours: bool,
    pub message: Message,
}

impl Matcher {
    pub fn fits(&self, record: &Record) -> bool {
        let Message { name, fields } = &self.message;
        record.is_ours() == self.is_ours
            && record.message.as_ref().is_some_and(|message| {
                message.name == *name && fields.iter().all(|(field, value)| message.get(field) == Some(value))
            })
    }
}
