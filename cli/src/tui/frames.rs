//! The frame list, which follows the newest row unless it is paused.

use std::collections::VecDeque;
use std::time::Duration;

use model::stream::Record;

/// Over twenty minutes at the standard's period.
const MAX_ROWS: usize = 10_000;

pub enum Row {
    Record(Record),
    Remark(Duration, String),
}

#[derive(Default)]
pub struct FrameList {
    rows: VecDeque<Row>,
    /// While paused, how many rows lie below the window.
    below: Option<usize>,
    height: usize,
}

impl FrameList {
    pub fn push(&mut self, row: Row) {
        if self.rows.len() == MAX_ROWS {
            self.rows.pop_front();
        }
        self.rows.push_back(row);
        self.below = self.below.map(|below| (below + 1).min(MAX_ROWS - self.height.min(MAX_ROWS)));
    }

    /// While paused, how many newer rows there are.
    pub fn paused(&self) -> Option<usize> {
        self.below
    }

    pub fn toggle_pause(&mut self) {
        self.below = self.below.xor(Some(0));
    }

    pub fn follow(&mut self) {
        self.below = None;
    }

    pub fn page(&self) -> isize {
        self.height as isize
    }

    /// Moves towards older rows, or with a negative count towards newer ones. Going back pauses the list.
    pub fn scroll_back(&mut self, count: isize) {
        if count > 0 || self.below.is_some() {
            let furthest = self.rows.len().saturating_sub(self.height);
            self.below = Some(self.below.unwrap_or(0).saturating_add_signed(count).min(furthest));
        }
    }

    pub fn window(&mut self, height: usize) -> impl Iterator<Item = &Row> {
        self.height = height;
        let end = self.rows.len().saturating_sub(self.below.unwrap_or(0));
        self.rows.range(end.saturating_sub(height)..end)
    }
}
