//! Built-in packs and chargers, sound or flawed, each on a bench of its own.

mod cells;
mod device;
mod instruments;
mod manners;
mod meter;
mod port;
mod spec;
mod world;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link};
use model::error::{Error, Result};
use model::product::Product;
use parking_lot::{Mutex, MutexGuard};
pub use port::Port;
pub use spec::{Class, QUIRKS, Quirk, Spec, device_name};
use world::{Wiring, World};

/// A handle on one simulated bench. It is the port, and also the meter, the supply and the operator.
#[derive(Clone)]
pub struct Bench {
    world: Arc<Mutex<World>>,
    clock: Clock,
    switch_prompts: Arc<AtomicUsize>,
}

impl Bench {
    /// On a real clock the device keeps real time; on a simulated one, waiting takes none.
    pub fn new(spec: Spec, product: &Product, clock: Clock) -> Result<Self> {
        Ok(Self { world: Arc::new(Mutex::new(World::new(spec, product)?)), clock, switch_prompts: Arc::default() })
    }

    /// Plugs the device into its own sound charger or pack.
    pub fn with_counterpart(self) -> Result<Self> {
        self.world().rewire(Wiring::Counterpart)?;
        Ok(self)
    }

    /// Puts a load on the pack's terminals.
    pub fn with_load(self) -> Result<Self> {
        self.world().rewire(Wiring::Load)?;
        Ok(self)
    }

    pub fn link(&self) -> Box<dyn Link> {
        Box::new(self.clone())
    }

    /// Every change of the current that really flowed, whatever the meter said.
    pub fn true_current(&self) -> Vec<(Duration, f64)> {
        self.world().history.clone()
    }

    /// The world, brought up to the present.
    fn world(&self) -> MutexGuard<'_, World> {
        let mut world = self.world.lock();
        world.advance(self.clock.now());
        world
    }

    fn port(&self) -> Result<MutexGuard<'_, World>> {
        let is_plugged_in = |world: &MutexGuard<World>| !world.suffers(Quirk::PortLost, self.clock.now());
        Some(self.world())
            .filter(is_plugged_in)
            .ok_or_else(|| Error::new("lost the simulated port", "try another sim: device"))
    }
}

impl Link for Bench {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let (from, mut until) = (self.clock.now(), self.clock.now() + wait);
        loop {
            let (mut world, now) = (self.port()?, self.clock.now());
            if let Some(bytes) = world.to_us.take_due(now) {
                into.extend(bytes);
                return Ok(());
            }
            // A wait may span many readings, but not while there is current to be noticed.
            if world.has_current() {
                until = until.min(from + World::SAMPLE_INTERVAL);
            }
            if now >= until {
                return Ok(());
            }
            let next = [world.next_event(), world.to_us.deadline()].into_iter().flatten().fold(until, Duration::min);
            drop(world);
            self.clock.sleep(next.saturating_sub(now));
        }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let now = self.clock.now();
        let arrival = self.port()?.take_wire(now, bytes);
        self.clock.sleep(arrival - now);
        self.port().map(|mut world| world.write(bytes))
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.port().map(|mut world| world.our_baud = baud)
    }
}
