//! Listens to ports, one thread each, and reconnects after an unplug. Nothing here writes to a port.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use bytes::BytesMut;

use super::{Address, Clock, Link};
use crate::capture::Tap;
use crate::capture::{Mark, Sink};
use crate::console;
use crate::engine::profile::Profile;
use crate::engine::stream::Consumer;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::sim;

pub const CHANNELS: [&str; 2] = ["a", "b"];
const RETRY: Duration = Duration::from_millis(100);

enum Event {
    Bytes(BytesMut),
    Lost(String),
    Back,
}

pub struct Watcher {
    pub clock: Clock,
    /// Whether unplugs are told on stderr as well as marked. The live view shows the marks itself.
    pub tells_stderr: bool,
    names: Vec<String>,
    events: Receiver<(usize, Duration, Event)>,
    baud: Arc<AtomicU32>,
    stop: Interrupt,
    threads: Vec<JoinHandle<()>>,
}

impl Watcher {
    /// A simulated device is given its sound counterpart, so that there is a conversation to hear.
    pub fn open(addresses: &[Address], profile: &Profile) -> Result<Self> {
        let (clock, stop, (sender, events)) = (Clock::real(), Interrupt::default(), mpsc::channel());
        let baud = Arc::new(AtomicU32::new(profile.link.baud));
        let names = addresses.iter().map(Address::to_string).collect();
        let mut watcher = Self { clock, tells_stderr: true, names, events, baud, stop, threads: Vec::new() };
        // A new baud rate must be in force before the next frame.
        let wait = Duration::from_millis(if profile.link.offers().next().is_some() { 5 } else { 200 });
        for (index, address) in addresses.iter().cloned().enumerate().take(CHANNELS.len()) {
            let link = match &address {
                Address::Sim(spec) => {
                    sim::Bench::new(spec.clone(), profile, watcher.clock.clone()).with_counterpart().link()
                }
                _ => address.open_real(profile.link.baud)?,
            };
            let (clock, stop, baud, sender) =
                (watcher.clock.clone(), watcher.stop.clone(), watcher.baud.clone(), sender.clone());
            let port = Port { index, address, clock, stop, baud, sender, wait };
            watcher.threads.push(std::thread::spawn(move || port.listen(link)));
        }
        Ok(watcher)
    }

    pub fn channels(&self) -> &'static [&'static str] {
        &CHANNELS[..self.threads.len()]
    }

    /// Waits up to `wait` for something to happen, and passes it to `tap`.
    pub fn turn<C: Consumer>(&mut self, tap: &mut Tap<C>, wait: Duration) -> Result<()> {
        let until_idle = tap.decoder.deadline().map(|due| due.saturating_sub(self.clock.now()));
        match self.events.recv_timeout(until_idle.map_or(wait, |until_idle| until_idle.min(wait))) {
            Ok(event) => self.pass(event, tap)?,
            Err(_) => tap.tick(self.clock.now())?,
        }
        tap.decoder.baud_at(self.clock.now()).into_iter().for_each(|baud| self.baud.store(baud, Ordering::Relaxed));
        Ok(())
    }

    /// Stops listening, and passes on everything that was heard.
    pub fn finish<C: Consumer>(mut self, tap: &mut Tap<C>) -> Result<()> {
        self.join();
        self.events.try_iter().try_for_each(|event| self.pass(event, tap))?;
        tap.finish()
    }

    fn join(&mut self) {
        self.stop.raise();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }

    fn pass<C: Consumer>(&self, (index, time, event): (usize, Duration, Event), tap: &mut Tap<C>) -> Result<()> {
        match event {
            Event::Bytes(bytes) => tap.bytes(CHANNELS[index], time, &bytes),
            Event::Lost(reason) => {
                if self.tells_stderr {
                    console::warn(format_args!("{reason}; waiting for it to come back"));
                }
                tap.mark(time, Mark::Gap { channel: CHANNELS[index].into(), reason })
            }
            Event::Back => {
                let message = format!("reconnected to {}", self.names[index]);
                if self.tells_stderr {
                    console::note(&message);
                }
                tap.mark(time, Mark::Note(message))
            }
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.join();
    }
}

struct Port {
    index: usize,
    address: Address,
    clock: Clock,
    stop: Interrupt,
    baud: Arc<AtomicU32>,
    sender: Sender<(usize, Duration, Event)>,
    wait: Duration,
}

impl Port {
    fn send(&self, event: Event) {
        // The receiver outlives this thread.
        let _ = self.sender.send((self.index, self.clock.now(), event));
    }

    fn listen(self, mut link: Box<dyn Link>) {
        while let Err(error) = self.relay(link) {
            self.send(Event::Lost(error.cause().into()));
            let Some(reopened) = self.reconnect() else { return };
            self.send(Event::Back);
            link = reopened;
        }
    }

    /// Takes the link so that it is closed on failure: a replugged adapter gets its old name only then.
    fn relay(&self, mut link: Box<dyn Link>) -> Result<()> {
        let (mut buffer, mut baud) = (BytesMut::new(), self.baud.load(Ordering::Relaxed));
        while !self.stop.is_raised() {
            link.read(self.wait, &mut buffer)?;
            if !buffer.is_empty() {
                self.send(Event::Bytes(buffer.split()));
            }
            let wanted = self.baud.load(Ordering::Relaxed);
            if std::mem::replace(&mut baud, wanted) != wanted {
                link.set_baud(wanted)?;
            }
        }
        Ok(())
    }

    fn reconnect(&self) -> Option<Box<dyn Link>> {
        let attempts = std::iter::repeat_with(|| self.clock.sleep(RETRY)).take_while(|()| !self.stop.is_raised());
        attempts.into_iter().find_map(|()| self.address.open_real(self.baud.load(Ordering::Relaxed)).ok())
    }
}
