//! Listens to ports, one thread each, and reconnects after an unplug. Nothing here writes to a port.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Address, Clock, Link};
use model::cancel::CancelToken;
use model::chunks::{Mark, Sink};
use model::decoder::Decoder;
use model::error::Result;
use model::habits::LinkSettings;
use model::notice::Notifier;
use model::product::Product;
use model::stream::{Consumer, Discard};

use super::Tap;

const CHANNELS: [&str; 2] = ["a", "b"];
const RETRY: Duration = Duration::from_millis(100);

enum Event {
    Bytes(BytesMut),
    Lost(String),
    Back,
}

pub struct Watcher {
    pub clock: Clock,
    /// Whether unplugs give a notice as well as a mark. The live view shows the marks itself.
    pub notifies_of_unplugs: bool,
    names: Vec<String>,
    events: Receiver<(usize, Duration, Event)>,
    /// Each thread gets a copy.
    reader: PortReader,
    threads: Vec<JoinHandle<()>>,
}

impl Watcher {
    pub fn new(product: &Product, notifier: &Notifier) -> Self {
        let (protocol, settings) = (product.protocol(), LinkSettings { only_listens: true, ..product.link_settings() });
        let (clock, stop, (sender, events)) = (Clock::real(), CancelToken::default(), mpsc::channel());
        let baud = Arc::new(AtomicU32::new(settings.baud));
        // A new baud rate must be in force before the next frame.
        let may_change_baud = Decoder::new(protocol, Discard, false).baud_at(Duration::ZERO).is_some();
        let wait = Duration::from_millis(if may_change_baud { 5 } else { 200 });
        let notifier = notifier.clone();
        let reader =
            PortReader { index: 0, notifier, address: None, settings, clock: clock.clone(), stop, baud, sender, wait };
        Self { clock, notifies_of_unplugs: true, names: Vec::new(), events, reader, threads: Vec::new() }
    }

    /// Listens to `link` on the next of the channels. If it is lost, `address` is opened again.
    pub fn add(&mut self, name: String, link: Box<dyn Link>, address: Option<Address>) {
        let reader = PortReader { index: self.names.len(), address, ..self.reader.clone() };
        self.names.push(name);
        self.threads.push(std::thread::spawn(move || reader.listen(link)));
    }

    /// Opens a port so that nothing is sent on it.
    pub fn open(&self, address: &Address) -> Result<Box<dyn Link>> {
        address.open(&self.reader.settings, &self.reader.notifier)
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
        if let Some(baud) = tap.decoder.baud_at(self.clock.now()) {
            self.reader.baud.store(baud, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Stops listening, and passes on everything that was heard.
    pub fn finish<C: Consumer>(mut self, tap: &mut Tap<C>) -> Result<()> {
        self.join();
        self.events.try_iter().try_for_each(|event| self.pass(event, tap))?;
        tap.finish()
    }

    fn join(&mut self) {
        self.reader.stop.cancel();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }

    fn pass<C: Consumer>(&self, (index, time, event): (usize, Duration, Event), tap: &mut Tap<C>) -> Result<()> {
        match event {
            Event::Bytes(bytes) => tap.bytes(CHANNELS[index], time, &bytes),
            Event::Lost(reason) => {
                if self.notifies_of_unplugs {
                    self.reader.notifier.warn(format_args!("{reason}; waiting for it to come back"));
                }
                tap.mark(time, Mark::Gap { channel: CHANNELS[index].into(), reason })
            }
            Event::Back => {
                let message = format!("reconnected to {}", self.names[index]);
                if self.notifies_of_unplugs {
                    self.reader.notifier.note(&message);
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

#[derive(Clone)]
struct PortReader {
    index: usize,
    notifier: Notifier,
    address: Option<Address>,
    settings: LinkSettings,
    clock: Clock,
    stop: CancelToken,
    baud: Arc<AtomicU32>,
    sender: Sender<(usize, Duration, Event)>,
    wait: Duration,
}

impl PortReader {
    fn send(&self, event: Event) {
        // The receiver outlives this thread.
        let _ = self.sender.send((self.index, self.clock.now(), event));
    }

    fn listen(self, mut link: Box<dyn Link>) {
        while let Err(error) = self.pass_on(link) {
            self.send(Event::Lost(error.cause().into()));
            let Some(reopened) = self.reconnect() else { return };
            self.send(Event::Back);
            link = reopened;
        }
    }

    /// Takes the link so that it is closed on failure: a replugged adapter gets its old name only then.
    fn pass_on(&self, mut link: Box<dyn Link>) -> Result<()> {
        let (mut buffer, mut baud) = (BytesMut::new(), self.baud.load(Ordering::Relaxed));
        while !self.stop.is_cancelled() {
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
        let attempts = std::iter::repeat_with(|| self.clock.sleep(RETRY)).take_while(|()| !self.stop.is_cancelled());
        let settings = || LinkSettings { baud: self.baud.load(Ordering::Relaxed), ..self.settings.clone() };
        attempts.into_iter().find_map(|()| self.address.as_ref()?.open(&settings(), &self.notifier).ok())
    }
}
