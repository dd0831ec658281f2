//! SCPI over TCP or a serial port.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bytes::BytesMut;

use super::{Supply, reply};
use crate::console::excerpt;
use crate::engine::habits::LinkSettings;
use crate::engine::profile::instruments::{Connection, SupplyCommands};
use crate::error::{Error, Result};
use crate::link::{Address, Link};

const MAX_REPLY: usize = 4096;
const SETTLE: Duration = Duration::from_millis(50);

/// One connection, which a meter and a supply at the same address share.
#[derive(Clone)]
pub struct Shared(Arc<Mutex<Scpi>>);

impl Shared {
    pub fn connect(address: &Address, connection: &Connection) -> Result<Self> {
        let link = Some(address.open(&LinkSettings::plain(connection.baud))?);
        let mut scpi = Scpi {
            address: address.clone(),
            connection: connection.clone(),
            link,
            inbox: BytesMut::new(),
            identity: None,
            owes_reply: false,
        };
        scpi.set_up(connection)?;
        scpi.identity = scpi.query("*IDN?").ok();
        Ok(Self(Arc::new(Mutex::new(scpi))))
    }

    /// A panic elsewhere must not stop us from switching the supply off.
    pub fn lock(&self) -> MutexGuard<'_, Scpi> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Scpi {
    address: Address,
    connection: Connection,
    link: Option<Box<dyn Link>>,
    inbox: BytesMut,
    identity: Option<String>,
    /// A query went unanswered, and its reply may still come.
    owes_reply: bool,
}

impl Scpi {
    pub fn describe(&self) -> String {
        format!("{} ({})", self.identity.as_deref().unwrap_or("no answer to *IDN?"), self.address)
    }

    pub fn set_up(&mut self, connection: &Connection) -> Result<()> {
        connection.setup.iter().try_for_each(|command| self.send(command))
    }

    /// Uses the connection, opening it again if it was lost.
    fn with_link(&mut self, work: impl FnOnce(&mut dyn Link, &mut BytesMut) -> Result<()>) -> Result<()> {
        let mut link =
            self.link.take().map_or_else(|| self.address.open(&LinkSettings::plain(self.connection.baud)), Ok)?;
        work(&mut *link, &mut self.inbox)?;
        self.link = Some(link);
        Ok(())
    }

    fn send(&mut self, command: &str) -> Result<()> {
        let line = format!("{command}{}", self.connection.line_end);
        self.with_link(|link, _| link.write(line.as_bytes()))
    }

    fn fault(&self, what: &str) -> Error {
        Error::new(format!("{} {what}", self.address), "check the instrument, and [meter] and [supply] in the profile")
    }

    /// The next line that is neither empty nor an Owon's stray `OK`.
    fn line(&mut self, deadline: Instant) -> Result<String> {
        loop {
            while let Some(end) = memchr::memchr2(b'\n', b'\r', &self.inbox) {
                let line = crate::encoding::decode(&self.inbox.split_to(end + 1)).trim().to_owned();
                if !matches!(&*line, "" | "OK" | "OK\\n") {
                    return Ok(line);
                }
            }
            let wait = deadline.checked_duration_since(Instant::now()).filter(|_| self.inbox.len() <= MAX_REPLY);
            let wait = wait.ok_or_else(|| self.fault("did not answer in time"))?;
            self.with_link(|link, inbox| link.read(wait, inbox))?;
        }
    }

    /// Makes sure that a late reply is not taken for the next one.
    fn forget_late_reply(&mut self) -> Result<()> {
        let deadline = Instant::now() + self.connection.timeout;
        match (&self.address, self.identity.clone()) {
            (Address::Tcp(_), _) => self.link = None,
            // Replies come in order, so everything before the identity is old.
            (_, Some(identity)) => {
                self.send("*IDN?")?;
                while self.line(deadline)? != identity {}
            }
            (_, None) => while self.line(deadline).is_ok() {},
        }
        Ok(())
    }

    pub fn query(&mut self, command: &str) -> Result<String> {
        if std::mem::replace(&mut self.owes_reply, true) {
            self.inbox.clear();
            self.forget_late_reply()?;
        }
        self.with_link(|link, inbox| link.read(Duration::ZERO, inbox))?;
        self.inbox.clear();
        self.send(command)?;
        let deadline = Instant::now() + self.connection.timeout;
        loop {
            let line = self.line(deadline)?;
            // Some instruments echo, and an identity may be left over from catching up.
            if line != command
                && self.identity.as_ref().is_none_or(|identity| *identity != line || reply::amps(&line).is_ok())
            {
                self.owes_reply = false;
                return Ok(line);
            }
        }
    }
}

pub struct ScpiSupply {
    scpi: Shared,
    commands: SupplyCommands,
}

impl ScpiSupply {
    pub fn new(scpi: Shared, commands: &SupplyCommands) -> Self {
        let mut supply = Self { scpi, commands: commands.clone() };
        if supply.is_on().is_err() {
            crate::console::warn(format_args!(
                "the supply does not answer `{}`, so its state cannot be confirmed; see `state` in [supply]",
                commands.state
            ));
            supply.commands.state.clear();
        }
        supply
    }

    fn try_switch(&mut self, on: bool) -> Result<()> {
        self.scpi.lock().send(if on { &self.commands.on } else { &self.commands.off })?;
        for _ in 0..6 {
            if self.is_on()? != Some(!on) {
                return Ok(());
            }
            std::thread::sleep(SETTLE);
        }
        Err(self.scpi.lock().fault(if on { "stays off" } else { "stays on" }))
    }
}

impl Supply for ScpiSupply {
    /// The second try goes over a new connection if the first found the old one dead.
    fn switch(&mut self, on: bool) -> Result<()> {
        self.try_switch(on).or_else(|_| {
            let mut scpi = self.scpi.lock();
            scpi.link = scpi.link.take().filter(|_| !scpi.owes_reply);
            drop(scpi);
            self.try_switch(on)
        })
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        if self.commands.state.is_empty() {
            return Ok(None);
        }
        let mut scpi = self.scpi.lock();
        let answer = scpi.query(&self.commands.state)?;
        reply::output_state(&answer)
            .map(Some)
            .ok_or_else(|| scpi.fault(&format!("answered `{}` about its output", excerpt(&answer))))
    }

    fn confirms(&self) -> bool {
        !self.commands.state.is_empty()
    }
}
