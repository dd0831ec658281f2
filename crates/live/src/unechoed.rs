//! A port that never hears its own bytes.

use std::sync::Arc;
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Control, Link};
use model::error::Result;
use model::product::Product;
use model::relay::EchoFilter;
use model::side::Side;
use parking_lot::Mutex;

/// A zero timeout misbehaves on Windows.
const SHORTEST_WAIT: Duration = Duration::from_millis(1);

struct Unechoed {
    link: Box<dyn Link>,
    clock: Clock,
    filter: Arc<Mutex<EchoFilter>>,
}

/// `link` leads to `peer`. Unless it `is_known_to_echo`, the first frames show whether it does.
pub fn unechoed(
    link: Box<dyn Link>,
    peer: Side,
    is_known_to_echo: bool,
    product: &Product,
    clock: &Clock,
) -> Box<dyn Link> {
    let protocol = product.protocol();
    if !protocol.medium().may_echo() {
        return link;
    }
    let filter = EchoFilter::new(protocol.interceptor(), peer, protocol.pace().baud, protocol.idle(), is_known_to_echo);
    Box::new(Unechoed { link, clock: clock.clone(), filter: Arc::new(Mutex::new(filter)) })
}

impl Link for Unechoed {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let start = into.len();
        let until_due = self.filter.lock().deadline().map_or(wait, |due| due.saturating_sub(self.clock.now()));
        self.link.read(wait.min(until_due.max(SHORTEST_WAIT)), into)?;
        let theirs = self.filter.lock().heard(self.clock.now(), &into[start..]);
        into.truncate(start);
        into.extend(theirs);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.filter.lock().sent(self.clock.now(), bytes);
        self.link.write(bytes)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.link.set_baud(baud)
    }

    fn listener(&self) -> Option<Box<dyn Link>> {
        let (link, clock, filter) = (self.link.listener()?, self.clock.clone(), self.filter.clone());
        Some(Box::new(Self { link, clock, filter }))
    }

    fn control(&mut self, control: Control, is_on: bool) -> Result<()> {
        self.link.control(control, is_on)
    }

    fn is_sending(&self) -> bool {
        self.link.is_sending()
    }

    fn take_sent(&mut self) -> Option<Vec<Vec<u8>>> {
        self.link.take_sent()
    }
}
