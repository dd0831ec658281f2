//! Plays one fuzz case on the line, showing the judge every byte.

use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::dialogue::Judge;
use model::tamper::Tamperer;
use model::text::Text;

/// More than this waiting to cross the line, and a frame is left out, so that a case cannot run on into the next.
const MAX_BACKLOG: Duration = Duration::from_millis(400);

pub struct Player {
    pub judge: Box<dyn Judge>,
    /// When everything that we have written will have crossed the line.
    pub line_free: Duration,
    tamperer: Option<Tamperer>,
    waiting: Outbox,
    first_baud: u32,
}

impl Player {
    pub fn new(judge: Box<dyn Judge>, first_baud: u32) -> Self {
        Self { judge, line_free: Duration::ZERO, tamperer: None, waiting: Outbox::default(), first_baud }
    }

    pub fn start(&mut self, tamperer: Tamperer) {
        self.judge.begin_case();
        self.tamperer = Some(tamperer);
    }

    pub fn doubt(&self) -> Option<Text> {
        self.tamperer.as_ref()?.doubt()
    }

    pub fn stop(&mut self) {
        self.tamperer = None;
        self.waiting.clear();
    }
}

impl Actor for Player {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        self.judge.heard(heard.on(DEVICE));
        if let Some(tamperer) = &mut self.tamperer {
            tamperer.act(now, heard, &mut self.waiting);
        }
        let has_room = self.line_free <= now + MAX_BACKLOG;
        while let Some((line, bytes)) = self.waiting.take_due(now) {
            if line != DEVICE {
                outbox.add(now, (line, bytes));
            } else if has_room {
                let baud = self.baud().unwrap_or(self.first_baud).min(self.first_baud);
                self.line_free = self.line_free.max(now) + Duration::from_secs(10 * bytes.len() as u64) / baud;
                self.judge.sent(&bytes, self.line_free);
                outbox.send_at(now, bytes);
            }
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.tamperer.as_ref().and_then(Actor::deadline).into_iter().chain(self.waiting.deadline()).min()
    }

    fn baud(&self) -> Option<u32> {
        self.tamperer.as_ref()?.baud()
    }
}
