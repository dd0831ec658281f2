//! The live view. It draws on a thread of its own and is fed through a queue, so a slow terminal never delays the line.

mod charts;
mod controls;
mod draw;
mod feed;
mod frames;
mod screen;
mod state;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub use controls::{Controls, Order};
use feed::{Feed, Update};
use hardware::link::Clock;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::message::Label;
use model::protocol::Protocol;
use model::stream::Consumer;
use ratatui::crossterm::event::{self, Event, KeyEventKind};
use screen::Screen;
pub use screen::require_terminal;
use state::{Model, Reaction};

use crate::console;

/// Minutes of traffic at 9600 baud. Beyond it the view skips records; a recording does not.
const QUEUE: usize = 8192;
const SHORTEST_REDRAW: Duration = Duration::from_millis(30);
/// The clock and the history move on even when the line is quiet.
const LONGEST_REDRAW: Duration = Duration::from_millis(500);

/// Holds the terminal until it is closed or dropped.
pub struct View {
    updates: SyncSender<Update>,
    orders: Receiver<Order>,
    painter: Option<JoinHandle<Result<()>>>,
    warnings: Vec<String>,
    charted: Vec<Label>,
}

impl View {
    /// Quitting the view cancels `cancel`.
    pub fn open(
        title: String,
        protocol: Arc<dyn Protocol>,
        controls: Option<Controls>,
        clock: &Clock,
        cancel: &CancelToken,
    ) -> Result<Self> {
        let charted = protocol.schema().charted;
        let (screen, model) = (Screen::take()?, Model::new(title, protocol, controls));
        let ((updates, inbox), (outbox, orders)) = (mpsc::sync_channel(QUEUE), mpsc::channel());
        let (clock, stop, keys) = (clock.clone(), CancelOnDrop(cancel.clone()), updates.clone());
        let painter = std::thread::spawn(move || {
            let _stop = stop;
            paint(screen, model, &clock, &inbox, &outbox)
        });
        // Never joined: a read of the keyboard cannot be cancelled.
        std::thread::spawn(move || read_keys(&keys));
        Ok(Self { updates, orders, painter: Some(painter), warnings: Vec::new(), charted })
    }

    pub fn consumer(&self) -> Box<dyn Consumer> {
        Box::new(Feed::new(self.updates.clone(), self.charted.clone()))
    }

    /// What the keys have asked of the emulator since the last call.
    pub fn orders(&self) -> impl Iterator<Item = Order> {
        self.orders.try_iter()
    }

    /// Shows a warning now, and again on stderr when the view has closed.
    pub fn warn(&mut self, message: String) {
        let _ = self.updates.try_send(Update::Warning(message.clone()));
        self.warnings.push(message);
    }

    pub fn close(mut self) -> Result<()> {
        self.give_back_terminal()
    }

    fn give_back_terminal(&mut self) -> Result<()> {
        let _ = self.updates.send(Update::Close);
        let painted = self.painter.take().map_or(Ok(Ok(())), JoinHandle::join);
        self.warnings.drain(..).for_each(console::warn);
        painted.unwrap_or_else(|_| Err(Error::new("the live view crashed", "run without --tui, and report this")))
    }
}

impl Drop for View {
    fn drop(&mut self) {
        let _ = self.give_back_terminal();
    }
}

/// However the view ends, the command ends with it.
struct CancelOnDrop(CancelToken);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

fn read_keys(updates: &SyncSender<Update>) {
    loop {
        let update = match event::read() {
            // Windows reports releases too.
            Ok(Event::Key(key)) if key.kind != KeyEventKind::Release => Update::Key(key),
            Ok(Event::Resize(..)) => Update::Resized,
            Ok(_) => continue,
            Err(_) => Update::Close,
        };
        if updates.send(update).is_err() {
            return;
        }
    }
}

fn paint(
    mut screen: Screen,
    mut model: Model,
    clock: &Clock,
    inbox: &Receiver<Update>,
    orders: &Sender<Order>,
) -> Result<()> {
    loop {
        screen.draw(|frame| draw::draw(frame, &mut model, clock.now()))?;
        let drawn = Instant::now();
        let mut wait = LONGEST_REDRAW;
        while let Ok(update) = inbox.recv_timeout(wait) {
            match model.update(update) {
                Reaction::Redraw => {}
                Reaction::Repaint => screen.clear()?,
                Reaction::Order(order) => _ = orders.send(order),
                Reaction::Quit => return Ok(()),
            }
            let Some(left) = SHORTEST_REDRAW.checked_sub(drawn.elapsed()) else { break };
            wait = left;
        }
    }
}
