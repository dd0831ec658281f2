//! A port that never hears its own bytes.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Control, Link};
use model::error::Result;
use model::product::Product;
use model::relay::{EchoFilter, Interceptor};
use model::side::Side;

struct Unechoed {
    link: Box<dyn Link>,
    peer: Side,
    clock: Clock,
    filter: Arc<Mutex<(EchoFilter, Box<dyn Interceptor>)>>,
}

/// `link` leads to `peer`. Unless it `is_known_to_echo`, the first frames show whether it does.
pub fn unechoed(
    link: Box<dyn Link>,
    peer: Side,
    is_known_to_echo: bool,
    product: &Product,
    clock: &Clock,
) -> Box<dyn Link> {
    if !product.protocol().medium().may_echo() {
        return link;
    }
    let filter = (EchoFilter::new(product.pace().baud, is_known_to_echo), product.protocol().interceptor());
    Box::new(Unechoed { link, peer, clock: clock.clone(), filter: Arc::new(Mutex::new(filter)) })
}

impl Link for Unechoed {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let start = into.len();
        self.link.read(wait, into)?;
        let (filter, protocol) = &mut *self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        let theirs = filter.heard(self.clock.now(), &into[start..], |bytes| protocol.is_message_of(self.peer, bytes));
        into.truncate(start);
        into.extend(theirs);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.filter.lock().unwrap_or_else(PoisonError::into_inner).0.sent(self.clock.now(), bytes);
        self.link.write(bytes)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.link.set_baud(baud)
    }

    fn listener(&self) -> Option<Box<dyn Link>> {
        let (link, clock, filter) = (self.link.listener()?, self.clock.clone(), self.filter.clone());
        Some(Box::new(Self { link, peer: self.peer, clock, filter }))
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
