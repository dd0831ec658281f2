//! One stretch of the traffic: borrowed as it streams past, or owned for keeping.

use std::time::Duration;

use crate::can;
use crate::chunks::Time;
use crate::meaning::{Meaning, Part};
use crate::medium::Medium;
use crate::message::Message;
use crate::phrases::spaced_hex;
use crate::side::Side;
use crate::transport::{Ended, Step};

/// A record, with where and when it was seen.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub channel: &'a str,
    pub offset: u64,
    /// When its first byte arrived.
    pub time: Time,
    /// As it was on the wire, escapes included.
    pub raw: &'a [u8],
    pub kind: Kind<'a>,
    /// These are our own bytes coming back, not the peer's.
    pub echo: bool,
    pub medium: Medium,
}

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Frame(&'a dyn Meaning),
    /// A frame but for its check, which should have been `expected`.
    BadCheck {
        expected: &'a [u8],
    },
    Noise,
    /// A frame of a transfer. Its message follows the last one, as a joined frame. A stray one has no transfer.
    Segment {
        step: Step<'a>,
        sender: Option<Side>,
        is_stray: bool,
    },
    /// What had come of a transfer that gave no message.
    BrokenTransfer(&'a Ended),
}

/// A [`Kind`] without its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Frame(Part),
    BadCheck,
    Noise,
    Segment,
    BrokenTransfer,
}

/// An [`Entry`] that owns everything.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub channel: String,
    pub time: Duration,
    pub raw: Vec<u8>,
    pub medium: Medium,
    pub sort: Sort,
    /// Every valid frame has a message. Its name is empty if the frame matches no message.
    pub message: Option<Message>,
    pub sender: Option<String>,
    pub has_warnings: bool,
    pub words: String,
}

impl<'a> Entry<'a> {
    #[inline]
    pub fn meaning(&self) -> Option<&'a dyn Meaning> {
        if let Kind::Frame(meaning) = self.kind { Some(meaning) } else { None }
    }

    #[inline]
    pub fn can_frame(&self) -> Option<can::Frame<'a>> {
        self.medium.can_frame(self.raw)
    }

    pub fn warnings(&self) -> Vec<&'a str> {
        match self.kind {
            Kind::Frame(meaning) => meaning.warnings(),
            Kind::Segment { is_stray: true, .. } => vec!["no-transfer"],
            Kind::BrokenTransfer(ended) => ended.broken.map(|why| why.name()).into_iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Whether its bytes were on the wire only in the segments before it.
    #[inline]
    pub fn is_joined(&self) -> bool {
        self.can_frame().is_some_and(can::Frame::is_joined)
    }

    pub fn sort(&self) -> Sort {
        match self.kind {
            Kind::Frame(meaning) => Sort::Frame(meaning.part()),
            Kind::BadCheck { .. } => Sort::BadCheck,
            Kind::Noise => Sort::Noise,
            Kind::Segment { .. } => Sort::Segment,
            Kind::BrokenTransfer(_) => Sort::BrokenTransfer,
        }
    }

    /// For people, with any warnings, and safe to print.
    pub fn words(&self) -> String {
        let shown = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        let what = match self.kind {
            Kind::Frame(meaning) if let Some(frame) = self.can_frame().filter(|_| meaning.name().is_none()) => {
                frame.flag_names().next().map_or(String::new(), |kind| format!("{kind} frame"))
            }
            Kind::Frame(meaning) => meaning.words(),
            Kind::BadCheck { expected } => format!("bad checksum: expected {}", spaced_hex(expected)),
            Kind::Noise => format!("noise |{}|", self.raw.iter().map(shown).collect::<String>()),
            Kind::Segment { step, .. } => format!("transfer: {step}"),
            Kind::BrokenTransfer(ended) => ended.to_string(),
        };
        self.warnings().iter().fold(what, |text, warning| format!("{text} [{warning}]"))
    }

    pub fn to_record(&self) -> Record {
        Record {
            channel: self.channel.into(),
            time: self.time.unwrap_or_default(),
            raw: self.raw.into(),
            medium: self.medium,
            sort: self.sort(),
            message: self.meaning().map(Meaning::message),
            sender: match self.kind {
                Kind::Segment { sender, .. } => sender.map(|side| side.to_string()),
                _ => self.meaning().and_then(Meaning::sender).map(String::from),
            },
            has_warnings: !self.warnings().is_empty(),
            words: self.words(),
        }
    }
}
