//! The connection to an instrument, over TCP or a serial port: commands, their pace and their replies.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::encoding::decode;
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::notice::Notifier;
use model::profile::instruments::{Connection, Register, hex_bytes};
use parking_lot::FairMutex;

use super::guard::Guard;
use super::{modbus, reply};
use crate::link::{Address, Link};

const MAX_REPLY: usize = 4096;
/// This much quiet ends a reply that has no terminator. A USB adapter may hold bytes back for 16 ms.
const QUIET: Duration = Duration::from_millis(25);
/// How long a query that may be unknown has to itself.
const GRACE: Duration = Duration::from_millis(40);

/// A meter and a supply at one address take turns on one connection. A panic elsewhere does not poison the lock.
pub type Shared = Arc<FairMutex<Line>>;

pub struct Line {
    pub address: Address,
    pub connection: Connection,
    pub notifier: Notifier,
    pub identity: Option<String>,
    /// How long the last reading of the current kept the connection.
    pub reading_time: Duration,
    guard: Option<Guard>,
    link: Option<Box<dyn Link>>,
    inbox: BytesMut,
    next_turn: Instant,
    /// A query went unanswered, and its reply may still come.
    owes_reply: bool,
    /// We have taken the front panel, and must give it back.
    is_remote: bool,
}

impl Line {
    pub fn open(
        address: &Address,
        connection: &Connection,
        guard: Option<&Guard>,
        notifier: &Notifier,
    ) -> Result<Self> {
        let mut line = Self::inherit(address.clone(), connection, None, None, notifier);
        (line.guard, line.next_turn) = (guard.cloned(), Instant::now());
        line.link = Some(line.dial()?);
        Ok(line)
    }

    /// Takes over a connection on which a command or its reply may be under way.
    pub fn inherit(
        address: Address,
        connection: &Connection,
        identity: Option<String>,
        link: Option<Box<dyn Link>>,
        notifier: &Notifier,
    ) -> Self {
        Self {
            link,
            address,
            connection: connection.clone(),
            notifier: notifier.clone(),
            identity,
            guard: None,
            reading_time: Duration::ZERO,
            inbox: BytesMut::new(),
            next_turn: Instant::now() + connection.pause + 2 * GRACE,
            owes_reply: false,
            is_remote: false,
        }
    }

    fn dial(&self) -> Result<Box<dyn Link>> {
        match self.guard.as_ref().filter(|guard| guard.is_serving()) {
            Some(guard) => guard.open(&self.address, self.connection.baud),
            None => self.address.open(&LinkSettings::plain(self.connection.baud), &self.notifier),
        }
    }

    pub fn fault(&self, what: &str) -> Error {
        Error::new(format!("{} {what}", self.address), "check the instrument, and [meter] and [supply] in the profile")
    }

    /// Uses the connection, and forgets it if it turns out to be lost.
    fn with_link(&mut self, work: impl FnOnce(&mut dyn Link, &mut BytesMut) -> Result<()>) -> Result<()> {
        let mut link = self.link.take().ok_or_else(|| self.fault("is not connected"))?;
        work(&mut *link, &mut self.inbox)?;
        self.link = Some(link);
        Ok(())
    }

    /// Waits out the pause that the instrument needs after a command.
    pub fn wait_for_turn(&self) {
        std::thread::sleep(self.next_turn.saturating_duration_since(Instant::now()));
    }

    /// Drops what came unasked, and connects again if the instrument has hung up, as some do when idle.
    fn prepare(&mut self) -> Result<()> {
        self.wait_for_turn();
        // The end of the stream may lie behind stray bytes.
        for _ in 0..8 {
            self.inbox.clear();
            if self.with_link(|link, inbox| link.read(Duration::ZERO, inbox)).is_err() || self.inbox.is_empty() {
                break;
            }
        }
        self.inbox.clear();
        let is_new = self.link.is_none();
        if is_new {
            self.link = Some(self.dial()?);
        }
        if !std::mem::replace(&mut self.is_remote, true) || is_new {
            self.connection.remote.clone().iter().try_for_each(|command| self.write(command).map(drop))?;
        }
        Ok(())
    }

    /// Gives the bytes that were sent.
    fn write(&mut self, command: &str) -> Result<Vec<u8>> {
        let bytes = match self.connection.modbus_unit {
            Some(unit) => modbus::request(unit, Register::parse(command)?),
            None if self.connection.is_hex => hex_bytes(command)?,
            None => format!("{command}{}", self.connection.line_end).into_bytes(),
        };
        self.wait_for_turn();
        self.with_link(|link, _| link.write(&bytes))?;
        // The pause starts when the last byte has arrived.
        let Connection { pause, baud, .. } = self.connection;
        let on_the_way = Duration::from_secs(10 * bytes.len() as u64) / baud;
        self.next_turn = Instant::now() + if pause.is_zero() { pause } else { pause + on_the_way };
        Ok(bytes)
    }

    pub fn send(&mut self, command: &str) -> Result<()> {
        self.prepare()?;
        let sent = self.write(command)?;
        if self.connection.modbus_unit.is_some() {
            self.reply(&sent, Instant::now() + self.connection.timeout)?;
        }
        Ok(())
    }

    /// Says whether more came before the deadline.
    fn hear_more(&mut self, deadline: Instant) -> Result<bool> {
        let before = self.inbox.len();
        while self.inbox.len() == before && before <= MAX_REPLY {
            let wait = deadline.saturating_duration_since(Instant::now());
            self.with_link(|link, inbox| link.read(wait, inbox))?;
            if wait.is_zero() {
                break;
            }
        }
        Ok(self.inbox.len() > before)
    }

    /// The next reply after `sent`. An echo, an empty line and a stray `OK` are none.
    fn reply(&mut self, sent: &[u8], deadline: Instant) -> Result<Vec<u8>> {
        loop {
            let is_late = Instant::now() > deadline + QUIET;
            if self.connection.modbus_unit.is_some() {
                if let Some(answer) = modbus::answer(sent, &self.inbox) {
                    self.inbox.clear();
                    let value = answer.map_err(|code| self.fault(&format!("refused, with Modbus exception {code}")))?;
                    return Ok(value.to_string().into_bytes());
                }
            } else if !self.connection.line_end.is_empty() {
                while let Some(end) = memchr::memchr2(b'\n', b'\r', &self.inbox) {
                    let line = self.inbox.split_to(end + 1);
                    if ![b"", &b"OK"[..], b"OK\\n", sent.trim_ascii()].contains(&line.trim_ascii()) {
                        return Ok(line.trim_ascii().into());
                    }
                }
            } else if !self.inbox.is_empty() && !is_late {
                if self.hear_more(Instant::now() + QUIET)? || self.inbox.len() > MAX_REPLY {
                    continue;
                }
                return Ok(self.inbox.split().into());
            }
            if is_late || !self.hear_more(deadline)? {
                return Err(self.fault("did not answer in time"));
            }
        }
    }

    fn is_identity(&self, reply: &[u8]) -> bool {
        let reply = decode(reply);
        self.identity.as_deref() == Some(reply.trim()) && reply::amps(&reply).is_err()
    }

    /// A query whose reply is known. Replies come in order, so nothing older can follow that one.
    fn marker(&self) -> Option<String> {
        let is_known = self.identity.as_ref().is_some_and(|identity| self.is_identity(identity.as_bytes()));
        let query = self.connection.identity.as_ref().filter(|_| is_known && !self.connection.line_end.is_empty());
        query.map(|query| query.text.clone())
    }

    /// Makes sure that a late reply is not taken for the next one.
    fn forget_late_reply(&mut self, patience: Duration) -> Result<()> {
        if self.link.is_none() || matches!(self.address, Address::Tcp(_)) {
            self.link = None;
            return Ok(());
        }
        let deadline = Instant::now() + patience;
        self.inbox.clear();
        let Some(marker) = self.marker() else {
            while Instant::now() < deadline && self.hear_more(deadline)? {}
            return Ok(());
        };
        let sent = self.write(&marker)?;
        loop {
            let reply = self.reply(&sent, deadline)?;
            if self.is_identity(&reply) {
                return Ok(());
            }
        }
    }

    fn ask(&mut self, command: &str, patience: Duration) -> Result<Vec<u8>> {
        if std::mem::replace(&mut self.owes_reply, true) {
            self.forget_late_reply(patience)?;
        }
        self.prepare()?;
        self.write(command)
    }

    fn query_within(&mut self, command: &str, patience: Duration) -> Result<Vec<u8>> {
        let sent = self.ask(command, patience)?;
        let deadline = Instant::now() + patience;
        loop {
            let reply = self.reply(&sent, deadline)?;
            // An identity may be left over from catching up.
            if !self.is_identity(&reply) {
                self.owes_reply = false;
                return Ok(reply);
            }
        }
    }

    /// An instrument may hang up just as it is asked, so a lost connection gets a second try.
    pub fn query(&mut self, command: &str) -> Result<Vec<u8>> {
        let (timeout, was_open) = (self.connection.timeout, self.link.is_some() && !self.owes_reply);
        self.query_within(command, timeout).or_else(|error| {
            if was_open && self.link.is_none() { self.query_within(command, timeout) } else { Err(error) }
        })
    }

    /// A query that the instrument may not know, and would then ignore. The marker shows that without the long wait.
    pub fn try_query(&mut self, command: &str) -> Option<Vec<u8>> {
        let timeout = self.connection.timeout;
        let Some(marker) = self.marker() else { return self.query_within(command, timeout / 4).ok() };
        let sent = self.ask(command, timeout).ok()?;
        let mut answer = self.reply(&sent, Instant::now() + GRACE).ok().filter(|reply| !self.is_identity(reply));
        self.owes_reply = answer.is_none();
        if self.owes_reply {
            let (marker, deadline) = (self.write(&marker).ok()?, Instant::now() + timeout);
            while let Some(reply) = self.owes_reply.then(|| self.reply(&marker, deadline).ok()).flatten() {
                self.owes_reply = !self.is_identity(&reply);
                answer = answer.or((self.owes_reply && reply != sent.trim_ascii()).then_some(reply));
            }
        }
        answer
    }

    /// Shows that the last command arrived, if the instrument has a query to show it by: a dead socket takes bytes too.
    pub fn ping(&mut self) -> Result<()> {
        let Some(query) = self.connection.identity.clone().filter(|_| self.identity.is_some()) else { return Ok(()) };
        let owed_reply = std::mem::replace(&mut self.owes_reply, true);
        let sent = self.write(&query.text)?;
        self.reply(&sent, Instant::now() + self.connection.timeout)?;
        self.owes_reply = owed_reply;
        Ok(())
    }

    pub fn is_silent(&self) -> bool {
        self.owes_reply || self.link.is_none()
    }

    /// Whether it can be connected to, and answers.
    pub fn is_reachable(&mut self) -> bool {
        self.drop_if_silent();
        self.prepare().and_then(|()| self.ping()).is_ok()
    }

    /// The next command goes over a new connection if this one has fallen silent.
    pub fn drop_if_silent(&mut self) {
        self.link = self.link.take().filter(|_| !self.owes_reply);
    }

    /// Gives the front panel back. Any later command takes it again.
    pub fn release(&mut self) -> Result<()> {
        if self.is_remote {
            self.connection.local.clone().iter().try_for_each(|command| self.send(command))?;
            self.is_remote = false;
        }
        Ok(())
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        let _ = self.release();
        self.wait_for_turn();
    }
}
