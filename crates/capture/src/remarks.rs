//! The notes and warnings of an import.

use std::time::Duration;

use model::chunks::Time;

/// Two threads or buses may log slightly out of order.
const DISORDER: Duration = Duration::from_secs(1);

/// What the user should know about how a file was read.
#[derive(Debug, Default)]
pub struct Remarks {
    /// Lines of a text format that held no data.
    pub skipped_lines: Option<u64>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Remarks {
    pub(crate) fn skip_line(&mut self) {
        *self.skipped_lines.get_or_insert(0) += 1;
    }

    pub(crate) fn cut_off(&mut self, place: impl std::fmt::Display) {
        let warning = format!("the file is cut off or damaged {place}; everything before that was read");
        if self.warnings.last() != Some(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// A fault that may occur millions of times, told once.
#[derive(Debug, Default)]
pub struct Tally {
    pub count: u64,
    pub first: String,
}

impl Tally {
    pub fn add(&mut self, place: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first = place();
        }
        self.count += 1;
    }

    /// Counts a line whose time is well before that of the line above.
    pub fn add_if_step_back(&mut self, before: Time, now: Time, line: u64) {
        if before.zip(now).is_some_and(|(before, now)| before.saturating_sub(now) > DISORDER) {
            self.add(|| format!("at line {line}"));
        }
    }

    pub fn report(&self, remarks: &mut Remarks, noun: &str, advice: &str) {
        if self.count > 0 {
            let count = model::phrases::count(self.count, noun);
            remarks.warnings.push(format!("{count}, the first {}; {advice}", self.first));
        }
    }

    pub fn report_times(&self, remarks: &mut Remarks) {
        self.report(remarks, "unreadable time", "a spreadsheet may have reformatted them, so use the original export");
    }

    pub fn report_steps_back(&self, remarks: &mut Remarks) {
        let advice = "the log's clock may have started again, so do not rely on the times from there on";
        self.report(remarks, "backward time step", advice);
    }

    pub fn report_framing(&self, remarks: &mut Remarks) {
        self.report(remarks, "framing error", "the bytes are kept; check the baud rate, polarity and ground");
    }

    pub fn report_parity(&self, remarks: &mut Remarks) {
        self.report(remarks, "parity error", "the bytes are kept; check the parity setting, and the line for noise");
    }
}
