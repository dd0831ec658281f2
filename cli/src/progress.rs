//! The case in hand and the time left: a bar on a terminal, a line a case elsewhere.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use model::text::text;

use crate::console::{self, DIM};

pub struct Progress {
    began: Instant,
    /// The case in hand and when the run should end, while a bar is to be shown.
    step: Option<(String, Duration)>,
    /// The bar on the screen, and the second that it shows.
    bar: Option<(ProgressBar, u64)>,
}

fn in_words(time_left: Duration) -> String {
    let seconds = time_left.as_secs().max(1);
    let parts = [(seconds / 3600, "小时"), (seconds / 60 % 60, "分"), (seconds % 60, "秒")];
    let zh: String =
        parts.iter().filter(|(count, _)| *count > 0).map(|(count, unit)| format!(" {count} {unit}")).collect();
    let en = humantime::format_duration(Duration::from_secs(seconds));
    text!("about {en} left", "还需约{zh}").get(console::lang()).into()
}

impl Progress {
    pub fn new() -> Self {
        Self { began: Instant::now(), step: None, bar: None }
    }

    pub fn begin(&mut self, step: String, time_left: Duration) {
        if std::io::stderr().is_terminal() {
            self.step = Some((step, self.began.elapsed() + time_left));
        } else {
            console::say(DIM, &step, in_words(time_left));
        }
    }

    pub fn tick(&mut self) {
        let now = self.began.elapsed();
        let is_shown = self.bar.as_ref().is_some_and(|(_, second)| *second == now.as_secs());
        let Some((step, end)) = self.step.as_ref().filter(|_| !is_shown) else { return };
        let style = || ProgressStyle::with_template("{bar:24} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = self.bar.take().map_or_else(|| ProgressBar::new(1).with_style(style()), |(bar, _)| bar);
        bar.set_length(now.max(*end).as_secs());
        bar.set_position(now.as_secs());
        bar.set_message(format!("{step}{}{}", console::lang().pick(", ", "，"), in_words(end.saturating_sub(now))));
        self.bar = Some((bar, now.as_secs()));
    }

    /// Takes the bar off the screen until the next tick. Call it before printing.
    pub fn clear(&mut self) {
        self.bar.take().into_iter().for_each(|(bar, _)| bar.finish_and_clear());
    }
}
