//! A serial-line CAN adapter, which takes and gives lines of text. It accepts a command with CR and refuses it with BEL.

use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::can::{Frame, Id, LENGTHS};
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::hex_text::unsigned;
use model::notice::Notifier;

use super::adapter::{Adapter, CHECK_THE_BUS, Event, OVERFLOW, STATUS_PERIOD, unknown_bitrate};
use crate::link::Link;

/// By the digit of the `S` command. Adapters disagree on 7, which is 750 or 800 kbit/s.
const BITRATES: [(u8, u32); 8] =
    [(0, 10_000), (1, 20_000), (2, 50_000), (3, 100_000), (4, 125_000), (5, 250_000), (6, 500_000), (8, 1_000_000)];
/// Most adapters are USB devices that ignore it.
pub const USUAL_BAUD: u32 = 115_200;
const REPLY_TIME: Duration = Duration::from_millis(400);
/// Some adapters restart when their port is opened, which takes up to two seconds.
const GREETINGS: usize = 6;
/// A CAN FD frame with its time stamp is shorter.
const LONGEST_LINE: usize = 160;
const BELL: u8 = 7;
/// Among the status flags: a full queue for sending, the error-passive state, and a bus error.
const ERRORS: u32 = 0x02 | 0x20 | 0x80;
/// A full queue for receiving, and an overrun.
const LOSSES: u32 = 0x01 | 0x08;

#[derive(Debug, PartialEq, Eq)]
pub enum Reply {
    Accepted,
    Refused,
    Version,
    Status(u32),
    Frame(Vec<u8>),
    /// It starts as a frame does, and is none.
    Garbled,
    Other,
}

/// Cuts what an adapter says into replies, however it is chunked.
#[derive(Default)]
pub struct Replies(Vec<u8>);

impl Replies {
    pub fn take(&mut self, bytes: &[u8]) -> Vec<Reply> {
        let mut replies = Vec::new();
        for &byte in bytes {
            match byte {
                BELL => replies.push(Reply::Refused),
                b'\r' => replies.push(reply(&String::from_utf8_lossy(&std::mem::take(&mut self.0)))),
                b'\n' => {}
                _ => self.0.extend((self.0.len() < LONGEST_LINE).then_some(byte)),
            }
        }
        replies
    }
}

fn reply(line: &str) -> Reply {
    match line.split_at_checked(1) {
        None if line.is_empty() => Reply::Accepted,
        Some(("V" | "v", _)) => Reply::Version,
        Some(("F", flags)) => unsigned(flags, 16).map_or(Reply::Other, Reply::Status),
        // The CANdapter's letter for an extended frame.
        Some(("x", rest)) => frame("T", rest).map_or(Reply::Garbled, Reply::Frame),
        Some((kind, rest)) if "tTrRdDbB".contains(kind) => frame(kind, rest).map_or(Reply::Garbled, Reply::Frame),
        _ => Reply::Other,
    }
}

/// A capital letter has an extended identifier. Four digits of a time stamp may follow the data.
fn frame(kind: &str, rest: &str) -> Option<Vec<u8>> {
    let is_extended = kind.contains(char::is_uppercase);
    let (id, rest) = rest.split_at_checked(if is_extended { 8 } else { 3 })?;
    let (code, rest) = rest.split_at_checked(1)?;
    let id = Id::new(unsigned(id, 16)?, is_extended).filter(|id| id.is_extended() == is_extended)?;
    let (length, bytes) = (LENGTHS[unsigned(code, 16)? as usize], hex::decode(rest).ok()?);
    let data = |length: usize| bytes.get(..length).filter(|_| matches!(bytes.len() - length, 0 | 2));
    match &*kind.to_lowercase() {
        "r" => Frame::remote(id, length),
        "t" => Frame::new(id, data(length.min(8))?),
        fd => Frame::fd(id, data(length)?, fd == "b", false),
    }
    .checked()
}

/// The command that sends a frame, without its CR.
pub fn command(frame: Frame) -> String {
    let kind = match (frame.id.is_remote(), frame.is_fd()) {
        (true, _) => 'r',
        (_, true) if frame.flag_names().any(|flag| flag == "brs") => 'b',
        (_, true) => 'd',
        _ => 't',
    };
    let kind = if frame.id.is_extended() { kind.to_ascii_uppercase() } else { kind };
    let code = LENGTHS.iter().position(|&length| length == frame.data.len() + usize::from(frame.asks)).unwrap_or(0);
    format!("{kind}{}{code:X}{}", frame.id, hex::encode_upper(frame.data))
}

pub struct Slcan {
    port: Box<dyn Link>,
    name: String,
    replies: Replies,
    /// What has come, and has not been told yet.
    waiting: Vec<Reply>,
    /// When to ask for its status, if it has one.
    next_status: Option<Instant>,
    /// We have put it in its silent mode, which outlives `C`.
    is_silent: bool,
}

impl Slcan {
    pub fn open(
        open_port: impl FnOnce() -> Result<Box<dyn Link>>,
        name: String,
        settings: &LinkSettings,
        notifier: &Notifier,
    ) -> Result<Self> {
        let known = BITRATES.into_iter().find(|(_, rate)| *rate == settings.baud);
        let (digit, _) = known.ok_or_else(|| unknown_bitrate(settings, BITRATES.into_iter().map(|(_, rate)| rate)))?;
        let (port, replies) = (open_port()?, Replies::default());
        let mut adapter = Self { port, name, replies, waiting: Vec::new(), next_status: None, is_silent: false };
        adapter.greet(settings.only_listens, notifier)?;
        let confirms = adapter.demand(&format!("S{digit}"), &format!("the bit rate, {settings}"))?;
        adapter.waiting.clear();
        match (settings.only_listens, confirms) {
            (true, false) => adapter.listen_unconfirmed(notifier)?,
            (false, false) => adapter.say("O")?,
            (true, true) => adapter.listen()?,
            (false, true) => _ = adapter.demand("O", "to join the bus")?,
        }
        if confirms && let Some(Reply::Status(_)) = adapter.ask("F")? {
            adapter.next_status = Some(Instant::now());
        }
        Ok(adapter)
    }

    fn say(&mut self, command: &str) -> Result<()> {
        self.port.write(format!("{command}\r").as_bytes())
    }

    fn hear(&mut self, wait: Duration) -> Result<()> {
        let mut bytes = BytesMut::new();
        self.port.read(wait, &mut bytes)?;
        self.waiting.extend(self.replies.take(&bytes));
        Ok(())
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Reply) -> bool) -> Result<Option<Reply>> {
        let start = Instant::now();
        while let Some(left) = REPLY_TIME.checked_sub(start.elapsed()) {
            self.hear(left)?;
            if let Some(at) = self.waiting.iter().position(&is_wanted) {
                return Ok(Some(self.waiting.remove(at)));
            }
        }
        Ok(None)
    }

    /// Ends any half command, closes the bus and, if we are to send, ends a silent mode that a program has left on.
    /// Each may be refused, so the version marks the end of those replies.
    fn greet(&mut self, only_listens: bool, notifier: &Notifier) -> Result<()> {
        for _ in 0..GREETINGS {
            self.say(if only_listens { "\rC\rV" } else { "\rC\rM0\rV" })?;
            if self.wait_for(|reply| *reply == Reply::Version)?.is_some() || !self.waiting.is_empty() {
                self.waiting.clear();
                return Ok(());
            }
        }
        notifier.warn(format_args!("{} does not answer; check that it speaks slcan, and its baud rate", self.name));
        Ok(())
    }

    fn ask(&mut self, command: &str) -> Result<Option<Reply>> {
        self.say(command)?;
        self.wait_for(|reply| matches!(reply, Reply::Accepted | Reply::Refused | Reply::Status(_)))
    }

    /// Whether the adapter confirmed it. Some never confirm anything.
    fn demand(&mut self, command: &str, what: &str) -> Result<bool> {
        match self.ask(command)? {
            Some(Reply::Refused) => Err(self.refusal(&format!("{what} (command {command})"))),
            reply => Ok(reply.is_some()),
        }
    }

    fn refusal(&self, what: &str) -> Error {
        Error::new(
            format!("{} refused {what}", self.name),
            "plug it in again, and look in its manual for what it can do",
        )
    }

    /// Some adapters have a silent mode in place of `L`. The bus is joined only once that is confirmed.
    fn listen(&mut self) -> Result<()> {
        match self.ask("L")? {
            Some(Reply::Refused) if self.ask("M1")? == Some(Reply::Accepted) => {
                self.is_silent = true;
                self.demand("O", "to join the bus").map(drop)
            }
            Some(Reply::Refused) => Err(self.refusal("to listen without sending (command L)")),
            _ => Ok(()),
        }
    }

    /// A stock CANable drops `L` without a word, and stays off the bus. An adapter that knows `L` is open by then,
    /// and drops `O` or refuses it.
    fn listen_unconfirmed(&mut self, notifier: &Notifier) -> Result<()> {
        self.say("L")?;
        if self.ask("O")? != Some(Reply::Refused) {
            notifier.warn(format_args!(
                "{} confirms no command, like a stock CANable, which cannot listen silently: it acknowledges frames, and at a wrong bit rate it disturbs the bus",
                self.name
            ));
        }
        Ok(())
    }
}

impl Adapter for Slcan {
    fn receive(&mut self, wait: Duration, events: &mut Vec<Event>) -> Result<()> {
        if self.next_status.is_some_and(|due| due <= Instant::now()) {
            self.next_status = Some(Instant::now() + STATUS_PERIOD);
            self.say("F")?;
        }
        self.hear(if self.waiting.is_empty() { wait } else { Duration::ZERO })?;
        for reply in std::mem::take(&mut self.waiting) {
            match reply {
                Reply::Frame(record) => events.push(Event::Frame(record)),
                Reply::Garbled => events.push(Event::Frame(OVERFLOW.record())),
                Reply::Refused => {
                    let cause =
                        format!("{} refused a frame, as it does when it is off the bus or nobody listens", self.name);
                    return Err(Error::new(cause, CHECK_THE_BUS));
                }
                Reply::Status(flags) => {
                    let told = [(LOSSES, OVERFLOW), (ERRORS, Frame::BUS_ERROR)].into_iter();
                    events.extend(
                        told.filter(|(mask, _)| flags & mask != 0).map(|(_, frame)| Event::Frame(frame.record())),
                    );
                    events.push(Event::Errors(flags & ERRORS != 0));
                }
                Reply::Accepted | Reply::Version | Reply::Other => {}
            }
        }
        Ok(())
    }

    fn send(&mut self, frame: Frame) -> Result<()> {
        self.say(&command(frame))
    }
}

impl Drop for Slcan {
    fn drop(&mut self) {
        // The port may be gone already.
        let _ = self.say(if self.is_silent { "C\rM0" } else { "C" });
    }
}
