//! Puts endpoints between an actor and its lines, so that it hears and sends whole messages.

use std::sync::Arc;
use std::time::Duration;

use super::{Endpoint, Transport};
use crate::actor::{Heard, Outbox};
use crate::side::Side;

/// By default there is no transport, and everything passes as it is.
#[derive(Default)]
pub struct Endpoints {
    pub by_line: Vec<Endpoint>,
    /// The messages whose time has not come.
    waiting: Outbox,
}

impl Endpoints {
    /// `ours` is the end that we play on each line, and `period` is the link's.
    pub fn new(transport: Option<&Arc<dyn Transport>>, ours: &[Side], period: Duration) -> Self {
        let endpoint = |&side| Some(Endpoint::new(transport?.clone(), side, period));
        Self { by_line: ours.iter().filter_map(endpoint).collect(), waiting: Outbox::default() }
    }

    pub fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox, actor: impl FnOnce(Heard, &mut Outbox)) {
        let Some(endpoint) = self.by_line.get_mut(heard.line) else { return actor(heard, outbox) };
        actor(Heard { bytes: &endpoint.receive(now, heard.bytes), ..heard }, &mut self.waiting);
        while let Some((line, record)) = self.waiting.take_due(now) {
            match self.by_line.get_mut(line) {
                Some(endpoint) => endpoint.send(now, record),
                None => outbox.add(now, (line, record)),
            }
        }
        for (line, endpoint) in self.by_line.iter_mut().enumerate() {
            endpoint.poll(now).into_iter().for_each(|frame| outbox.add(now, (line, frame)));
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.by_line.iter().filter_map(Endpoint::deadline).chain(self.waiting.deadline()).min()
    }
}
