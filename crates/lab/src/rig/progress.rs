//! The case in hand and the time left: a bar on a terminal, a line a case elsewhere.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

#[derive(Default)]
pub struct Progress {
    is_wanted: bool,
    /// The case in hand, while a bar is to be shown for it.
    step: Option<String>,
    /// The bar on the screen, and the second that it shows.
    bar: Option<(ProgressBar, u64)>,
    /// When the run should end, by the estimate made at the start of this case.
    end: Duration,
    /// A bar would draw over what the operator is typing.
    pub is_paused: bool,
}

impl Progress {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    pub fn begin(&mut self, (done, count): (usize, usize), name: &str, now: Duration, left: Duration) {
        let step = format!("[{}/{count}] {name}", done + 1);
        self.clear();
        (self.end, self.is_paused) = (now + left, false);
        if self.is_wanted && std::io::stderr().is_terminal() {
            self.step = Some(step);
        } else if self.is_wanted {
            eprintln!("{step} {}", self.time_left(now));
        }
    }

    pub fn tick(&mut self, now: Duration) {
        let Some(step) = self.step.as_ref().filter(|_| !self.is_paused) else { return };
        if self.bar.as_ref().is_some_and(|(_, second)| *second == now.as_secs()) {
            return;
        }
        let style = || ProgressStyle::with_template("{bar:24} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = self.bar.take().map_or_else(|| ProgressBar::new(1).with_style(style()), |(bar, _)| bar);
        bar.set_length(self.end.max(now).as_secs());
        bar.set_position(now.as_secs());
        bar.set_message(format!("{step}, {}", self.time_left(now)));
        self.bar = Some((bar, now.as_secs()));
    }

    fn time_left(&self, now: Duration) -> String {
        let left = Duration::from_secs(self.end.saturating_sub(now).as_secs().max(1));
        format!("about {} left", humantime::format_duration(left))
    }

    /// Takes the bar off the screen until the next tick. Call it before printing.
    pub fn clear(&mut self) {
        self.bar.take().into_iter().for_each(|(bar, _)| bar.finish_and_clear());
    }
}
