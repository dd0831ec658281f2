//! Reads the stream for any protocol's rules. Echoes, noise, wrong checks and gaps mean the same under all of them.

use super::{Audit, FrameShape, History, Ledger, Noise, Note, Outcome, Place, Wording};
use crate::chunks::{Mark, Time};
use crate::error::Result;
use crate::meaning::Meaning;
use crate::phrases::spaced_hex;
use crate::stream::{Consumer, Entry, Kind};
use crate::text::text;
use crate::transport::{Break, Step};

/// What one protocol holds its valid frames to. Channels are numbered from 0, in the order in which they first appear.
pub trait Rules {
    /// Comes first, for every entry but an echo.
    fn heard(&mut self, _channel: usize, _entry: &Entry) {}

    fn frame(&mut self, channel: usize, entry: &Entry, meaning: &dyn Meaning, book: &mut Book);

    /// The ledger has the damage already. The rules are told, so that a frame that it hides is not held against anyone.
    fn damage(&mut self, channel: usize, damage: Damage);

    fn gap(&mut self, channel: usize, book: &mut Book);

    fn conclude(self, book: &mut Book) -> Wording;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    BadCheck,
    /// More noise than a few stray bytes, or an error on a CAN bus.
    Unreadable,
}

/// What an audit has written down so far.
pub struct Book {
    pub ledger: Ledger,
    pub history: History,
    /// The valid frames before the one in hand.
    pub frames: u64,
    /// The latest time in the capture.
    pub end: Time,
}

pub struct Auditor<R> {
    rules: R,
    book: Book,
    shape: FrameShape,
    /// The name of the frames' check.
    checksum: String,
    channels: Vec<(String, Noise)>,
    start: Option<jiff::Timestamp>,
}

impl<R: Rules> Auditor<R> {
    pub fn new(rules: R, ledger: Ledger, history: History, shape: FrameShape, checksum: String) -> Self {
        let book = Book { ledger, history, frames: 0, end: None };
        Self { rules, book, shape, checksum, channels: Vec::new(), start: None }
    }

    fn channel(&mut self, label: &str) -> usize {
        self.channels.iter().position(|(known, _)| known == label).unwrap_or_else(|| {
            // Each other wire can finish one frame while this one's first is cut.
            let is_at_edge = self.book.frames <= self.channels.len() as u64;
            self.channels.push((label.into(), Noise::new(self.shape, is_at_edge)));
            self.channels.len() - 1
        })
    }
}

impl<R: Rules> Consumer for Auditor<R> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.start = Some(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.echo {
            return Ok(());
        }
        let channel = self.channel(entry.channel);
        let (noise, book) = (&mut self.channels[channel].1, &mut self.book);
        book.end = book.end.max(entry.time);
        self.rules.heard(channel, entry);
        match entry.kind {
            Kind::Frame(_) if entry.can_frame().is_some_and(|frame| frame.id.is_error()) => {
                let reason = text!("The bus has errors, so frames may be missing.", "总线出现错误，可能有帧丢失。");
                book.ledger.format().doubt(Place::of(entry), text!("An error frame.", "错误帧。"), reason);
                self.rules.damage(channel, Damage::Unreadable);
            }
            Kind::Frame(meaning) => {
                noise.frame_follows(&mut book.ledger);
                noise.shape.longest = noise.shape.longest.max(entry.raw.len());
                book.ledger.format().pass();
                self.rules.frame(channel, entry, meaning, book);
                book.frames += 1;
            }
            Kind::BadCheck { expected } => {
                noise.frame_follows(&mut book.ledger);
                let expected = spaced_hex(expected);
                let what = text!("The checksum should be {expected}.", "校验值应为 {expected}。");
                book.ledger.checksum().fail(Place::of(entry), what);
                self.rules.damage(channel, Damage::BadCheck);
            }
            Kind::Segment { step: Step::Malformed, .. } => {
                book.ledger
                    .format()
                    .fail(Place::of(entry), text!("A malformed transport frame.", "传输协议帧格式错误。"));
            }
            // A capture may begin in the middle of a transfer, and a break in any other has a record of its own.
            Kind::Segment { .. } => {}
            Kind::BrokenTransfer(ended) => {
                if let Some(why) = ended.broken.filter(|why| *why != Break::CutOff).map(Break::name) {
                    let reason =
                        text!("A transfer was broken off, so a message is missing.", "有多包传输中断，因此缺少报文。");
                    let what = text!("The transfer is incomplete ({why}).", "多包传输不完整（{why}）。");
                    book.ledger.format().doubt(Place::of(entry), what, reason);
                }
                self.rules.damage(channel, Damage::Unreadable);
            }
            Kind::Noise => {
                noise.add(entry, &mut book.ledger);
                if noise.is_more_than_strays() {
                    self.rules.damage(channel, Damage::Unreadable);
                }
            }
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, .. } = mark else { return Ok(()) };
        let channel = self.channel(channel);
        self.book.ledger.note(Note::Gap, 1);
        self.channels[channel].1.edge_follows(time, &mut self.book.ledger);
        self.rules.gap(channel, &mut self.book);
        Ok(())
    }
}

impl<R: Rules> Audit for Auditor<R> {
    fn conclude(self: Box<Self>) -> Outcome {
        let Self { rules, mut book, checksum, channels, start, .. } = *self;
        channels.into_iter().for_each(|(_, mut noise)| noise.edge_follows(book.end, &mut book.ledger));
        let wording = rules.conclude(&mut book);
        let Book { mut ledger, history, frames, end } = book;
        if frames == 0 {
            ledger.saw_no_frames();
        }
        let notes = ledger.notes.into_iter().map(|(note, count)| (note.text(), count)).collect();
        Outcome { notes, checks: ledger.checks, history, frames, start, length: end, checksum, wording }
    }
}
