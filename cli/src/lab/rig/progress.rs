//! The case in hand and the time left: a bar on a terminal, a line a case elsewhere.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::console::{self, DIM};

pub struct Progress {
    bar: ProgressBar,
    is_wanted: bool,
    /// When the run should end, by the estimate made at the start of this case.
    end: Duration,
    shown_second: u64,
}

impl Progress {
    pub fn new(is_wanted: bool) -> Self {
        let style =
            ProgressStyle::with_template("{bar:24} {prefix}, {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = if is_wanted { ProgressBar::new(1).with_style(style) } else { ProgressBar::hidden() };
        Self { bar, is_wanted, end: Duration::ZERO, shown_second: u64::MAX }
    }

    pub fn begin(&mut self, (done, count): (usize, usize), name: &str, now: Duration, left: Duration) {
        let step = format!("[{}/{count}] {name}", done + 1);
        (self.end, self.shown_second) = (now + left, u64::MAX);
        if self.is_wanted && self.bar.is_hidden() {
            console::say(DIM, &step, self.time_left(now));
        }
        self.bar.set_prefix(step);
    }

    pub fn tick(&mut self, now: Duration) {
        if self.is_wanted && std::mem::replace(&mut self.shown_second, now.as_secs()) != now.as_secs() {
            self.bar.set_length(self.end.max(now).as_secs());
            self.bar.set_position(now.as_secs());
            self.bar.set_message(self.time_left(now));
        }
    }

    fn time_left(&self, now: Duration) -> String {
        format!(
            "about {} left",
            humantime::format_duration(Duration::from_secs(self.end.saturating_sub(now).as_secs().max(1)))
        )
    }

    /// Takes the bar off the screen while `print` writes.
    pub fn above<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
