//! Runs a [`Relay`] between two ports, with a thread for each direction, so that showing and saving delay no byte.

use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link};
use model::cancel::CancelToken;
use model::chunks::Mark;
use model::error::Result;
use model::product::Product;
use model::relay::{Passed, Relay};
use model::side::Side;
use model::stream::Consumer;
use parking_lot::Mutex;

use super::Tap;

/// The channel of what was passed on, by its sender.
pub const CHANNELS: [&str; 2] = ["battery", "charger"];
/// How soon the end of the run is noticed.
const TURN: Duration = Duration::from_millis(100);
/// How often a port is read that cannot be read and written at once.
const POLL: Duration = Duration::from_millis(1);

type Event = (Side, Duration, Passed);

struct Bridge {
    /// To the pack, and to the charger.
    ports: [Mutex<Box<dyn Link>>; 2],
    relay: Mutex<Relay>,
    baud: Mutex<u32>,
    clock: Clock,
    stop: CancelToken,
}

/// Relays until `goes_on`, which is asked several times a second, says no, or until a port is lost.
pub fn run<C: Consumer>(
    relay: Relay,
    ports: [Box<dyn Link>; 2],
    clock: &Clock,
    product: &Product,
    tap: &mut Tap<C>,
    mut goes_on: impl FnMut(&Tap<C>) -> bool,
) -> Result<()> {
    let (ports, relay, baud) = (ports.map(Mutex::new), Mutex::new(relay), Mutex::new(product.pace().baud));
    let bridge = &Bridge { ports, relay, baud, clock: clock.clone(), stop: CancelToken::default() };
    let (sender, events) = mpsc::channel();
    std::thread::scope(|scope| {
        let threads = [Side::Battery, Side::Charger].map(|from| {
            let sender = sender.clone();
            scope.spawn(move || bridge.forward(from, &sender))
        });
        let mut shown = Ok(());
        while shown.is_ok() && goes_on(tap) && threads.iter().all(|thread| !thread.is_finished()) {
            // It looks now and then, since to be woken for each frame would take the processor from the threads.
            clock.sleep(TURN / 5);
            let now = clock.now();
            shown = events.try_iter().try_for_each(|event| show(event, tap)).and_then(|()| tap.tick(now));
        }
        bridge.stop.cancel();
        let [one, other] = threads.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        shown.and_then(|()| events.try_iter().try_for_each(|event| show(event, tap))).and(one).and(other)
    })
}

fn show<C: Consumer>((from, time, passed): Event, tap: &mut Tap<C>) -> Result<()> {
    let (medium, transport) = (tap.protocol.medium(), tap.protocol.transport().cloned());
    for original in &passed.originals {
        tap.mark(time, Mark::Note(format!("changed: the {from} sent {}", medium.show(original))))?;
    }
    // The relay's own flow control was never the other end's, and belongs to a transfer that is not shown.
    let is_own =
        |bytes: &[u8]| passed.has_own_flow_control && transport.as_ref().is_some_and(|it| it.is_flow_control(bytes));
    [(from, &passed.writes), (from.other(), &passed.returned)].into_iter().try_for_each(|(sender, writes)| {
        writes
            .iter()
            .filter(|bytes| !is_own(bytes))
            .try_for_each(|bytes| tap.bytes(CHANNELS[sender as usize], time, bytes))
    })
}

impl Bridge {
    fn forward(&self, from: Side, events: &Sender<Event>) -> Result<()> {
        let (port, other) = (&self.ports[from as usize], &self.ports[from.other() as usize]);
        let (mut listener, mut heard) = (port.lock().listener(), BytesMut::new());
        while !self.stop.is_cancelled() {
            let wait = self.relay.lock().deadline(from).map_or(TURN, |due| due.saturating_sub(self.clock.now()));
            heard.clear();
            match &mut listener {
                Some(listener) => listener.read(wait.clamp(POLL, TURN), &mut heard)?,
                None => port.lock().read(Duration::ZERO, &mut heard)?,
            }
            let now = self.clock.now();
            let mut relay = self.relay.lock();
            let passed = relay.pass(from, now, &heard);
            // Both threads then write to both ports, and the packets of a transfer must keep their order.
            let turn = passed.has_own_flow_control.then_some(relay);
            if !(passed.writes.is_empty() && passed.returned.is_empty() && passed.originals.is_empty()) {
                let writes = [(other, passed.writes.clone()), (port, passed.returned.clone())];
                // It is queued first, so that no reply is shown before its request. The receiver outlives this thread.
                let _ = events.send((from, now, passed));
                for (port, writes) in writes.into_iter().filter(|(_, writes)| !writes.is_empty()) {
                    let mut port = port.lock();
                    writes.iter().try_for_each(|bytes| port.write(bytes))?;
                    // Only a test's rig has a use for these.
                    port.take_sent();
                }
            }
            drop(turn);
            self.follow_baud(now)?;
            if listener.is_none() && heard.is_empty() {
                self.clock.sleep(POLL);
            }
        }
        Ok(())
    }

    fn follow_baud(&self, now: Duration) -> Result<()> {
        let Some(baud) = self.relay.lock().baud_at(now) else { return Ok(()) };
        if std::mem::replace(&mut *self.baud.lock(), baud) == baud {
            return Ok(());
        }
        self.ports.iter().try_for_each(|port| port.lock().set_baud(baud))
    }
}
