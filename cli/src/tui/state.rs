//! Everything that the view shows, and how records and keys change it.

use std::sync::Arc;
use std::time::Duration;

use model::chunks::{Mark, SENT};
use model::dashboard::Dashboard;
use model::phrases::{count, printable};
use model::protocol::Protocol;
use model::stream::{Record, Sort};
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::charts::Charts;
use super::controls::{Controls, Order};
use super::feed::Update;
use super::frames::{FrameList, Row};

pub enum Reaction {
    Redraw,
    /// Something else may have written to the screen.
    Repaint,
    Order(Order),
    Quit,
}

#[derive(Default)]
pub struct Counts {
    pub frames: u64,
    pub with_warnings: u64,
    pub bad_checksums: u64,
    pub noise_bytes: u64,
    pub gaps: u64,
}

pub struct Model {
    pub title: String,
    pub charts: Charts,
    pub dashboard: Box<dyn Dashboard>,
    pub counts: Counts,
    /// The emulator's state, or what became of the port.
    pub status: String,
    /// Why nothing decodes. A sound frame clears it.
    pub warning: Option<String>,
    pub list: FrameList,
    pub controls: Option<Controls>,
}

impl Model {
    pub fn new(title: String, protocol: Arc<dyn Protocol>, controls: Option<Controls>) -> Self {
        Self {
            title: printable(&title).into(),
            charts: Charts::new(protocol.schema().charted),
            dashboard: protocol.dashboard(),
            counts: Counts::default(),
            status: String::new(),
            warning: None,
            list: FrameList::default(),
            controls,
        }
    }

    pub fn update(&mut self, update: Update) -> Reaction {
        match update {
            Update::Record(record, numbers) => {
                numbers.into_iter().for_each(|(field, value)| self.charts.add(record.time, field, value));
                self.record(record);
            }
            Update::Mark(time, mark) => return self.mark(time, mark),
            Update::Skipped(records) => self.status = format!("the view fell behind by {}", count(records, "record")),
            Update::Warning(message) => self.warning = Some(printable(&message.replace('\n', " ")).into()),
            Update::Key(key) => return self.key(key),
            Update::Resized => {}
            Update::Close => return Reaction::Quit,
        }
        Reaction::Redraw
    }

    fn record(&mut self, record: Record) {
        match record.sort {
            Sort::Frame(_) => {
                self.counts.frames += 1;
                if record.has_warnings {
                    self.counts.with_warnings += 1;
                } else if record.channel != SENT {
                    self.warning = None;
                }
                self.dashboard.observe(&record);
            }
            Sort::BadCheck => self.counts.bad_checksums += 1,
            Sort::Noise => self.counts.noise_bytes += record.raw.len() as u64,
            Sort::BrokenTransfer => self.counts.with_warnings += 1,
            Sort::Segment => {}
        }
        self.list.push(Row::Record(record));
    }

    fn mark(&mut self, time: Duration, mark: Mark) -> Reaction {
        self.counts.gaps += u64::from(matches!(mark, Mark::Gap { .. }));
        self.status = match mark {
            Mark::Gap { channel, reason } => printable(&format!("gap on {channel}: {reason}")).into(),
            Mark::Note(text) => printable(&text).into(),
        };
        self.list.push(Row::Remark(time, self.status.clone()));
        Reaction::Redraw
    }

    fn key(&mut self, key: KeyEvent) -> Reaction {
        let with_control = key.modifiers == KeyModifiers::CONTROL;
        match key.code {
            // In raw mode Ctrl-C is a key, not a signal.
            KeyCode::Char('c') if with_control => return Reaction::Quit,
            KeyCode::Char('l') if with_control => return Reaction::Repaint,
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => return Reaction::Quit,
            KeyCode::Char(' ' | 'p' | 'P') => self.list.toggle_pause(),
            KeyCode::Up => self.list.scroll_back(1),
            KeyCode::Down => self.list.scroll_back(-1),
            KeyCode::PageUp => self.list.scroll_back(self.list.page()),
            KeyCode::PageDown => self.list.scroll_back(-self.list.page()),
            KeyCode::Home => self.list.scroll_back(isize::MAX),
            KeyCode::End => self.list.follow(),
            code => return self.control(code).map_or(Reaction::Redraw, Reaction::Order),
        }
        Reaction::Redraw
    }

    fn control(&mut self, code: KeyCode) -> Option<Order> {
        let controls = self.controls.as_mut()?;
        match code {
            KeyCode::Right | KeyCode::Tab => controls.select(1),
            KeyCode::Left | KeyCode::BackTab => controls.select(-1),
            KeyCode::Char('+' | '=') => return controls.adjust(1),
            KeyCode::Char('-' | '_') => return controls.adjust(-1),
            KeyCode::Char(']') => return controls.adjust(10),
            KeyCode::Char('[') => return controls.adjust(-10),
            KeyCode::Char(digit) => return controls.toggle(digit.to_digit(10)?),
            _ => {}
        }
        None
    }
}
