//! One fixture's samples at the terminal, one after another.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use lab::shutdown::Shutdown;
use lab::suite::Suite;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::notice::Severity;
use model::phrases::{count, excerpt};
use model::text::text;
use report::lab::events::{Events, Output};
use station::fixture::{Fixture, Step};

use crate::attendant::{Shown, attend};
use crate::console::{self, STRONG};
use crate::keyboard::Keyboard;

pub struct Batch<'a> {
    fixture: Fixture<'a>,
    keyboard: Keyboard,
    cancel: CancelToken,
    output: Output,
    /// The worst verdict so far.
    verdict: Option<Verdict>,
    errors: u64,
    last_suite: Option<Suite>,
    has_had_power: bool,
}

impl<'a> Batch<'a> {
    pub fn new(fixture: Fixture<'a>, output: Output, cancel: CancelToken) -> Self {
        let (keyboard, verdict, errors, last_suite, has_had_power) = Default::default();
        Self { fixture, keyboard, cancel, output, verdict, errors, last_suite, has_had_power }
    }

    /// Tests `sample`, or else each one that is scanned. Gives the worst outcome: a fail, an error, an inconclusive run.
    pub fn work(mut self, sample: Option<&str>) -> Result<Verdict> {
        let ended = match sample {
            Some(sample) => self.test(sample).map(drop),
            None => self.scan(),
        };
        match (self.verdict, ended) {
            (Some(Verdict::Fail), ended) => {
                ended.err().iter().for_each(console::error);
                Ok(Verdict::Fail)
            }
            (_, Err(error)) => Err(error),
            _ if self.errors > 0 => Err(Error::bare(format!("{} could not be tested", count(self.errors, "sample")))),
            (Some(verdict), _) => Ok(verdict),
            (None, _) => Err(Error::new("no sample was tested", "give --sample, or scan or type one sample a line")),
        }
    }

    fn note(&mut self, verdict: Verdict) {
        self.verdict = Some(lab::conformity::worst(self.verdict.into_iter().chain([verdict])));
    }

    fn scan(&mut self) -> Result<()> {
        self.keyboard.takes_scans = true;
        while let Some(sample) = self.next_sample() {
            if !self.test(&sample)? {
                return Ok(());
            }
        }
        // The rest of a list has not been tested.
        if self.cancel.is_cancelled() && !std::io::stdin().is_terminal() {
            self.note(Verdict::Inconclusive);
        }
        Ok(())
    }

    fn next_sample(&mut self) -> Option<String> {
        let lang = self.fixture.attendance.lang;
        // The pack that was in the fixture then is not the one that was scanned.
        for early in self.keyboard.take_early().iter().filter(|line| !line.trim().is_empty()).map(|line| excerpt(line))
        {
            let words = text!(
                "`{early}` was scanned during a test, and was not tested; connect it and scan it again",
                "“{early}”是在试验期间扫描的，未被试验；请接好该样品后重新扫描"
            );
            console::tell(Severity::Warning, words);
        }
        if std::io::stdin().is_terminal() && !self.cancel.is_cancelled() {
            console::say(
                STRONG,
                ">>>",
                lang.pick("Connect a sample, and scan it. Ctrl-C ends.", "请接好样品并扫码。按 Ctrl-C 结束。"),
            );
        }
        while !self.cancel.is_cancelled() {
            match self.keyboard.next(Duration::from_millis(50)) {
                Ok(line) if !line.trim().is_empty() => return Some(line),
                Err(RecvTimeoutError::Disconnected) => break,
                _ => {}
            }
        }
        None
    }

    /// Says whether another sample may follow. An error ends the series.
    fn test(&mut self, sample: &str) -> Result<bool> {
        let sample = sample.trim();
        let steps = match self.fixture.steps(sample) {
            Ok(steps) => steps,
            Err(error) => return self.go_on_after(error),
        };
        for step in steps {
            if self.cancel.is_cancelled() {
                self.note(Verdict::Inconclusive);
                return Ok(false);
            }
            match self.run(sample, step)? {
                Err(error) => return self.go_on_after(error),
                Ok(Shutdown::Failed(_)) => {
                    let words = text!(
                        "the supply may still be on, so nothing more is tested",
                        "电源可能仍未关闭，不再进行后续试验"
                    );
                    console::tell(Severity::Warning, words);
                    return Ok(false);
                }
                Ok(_) => {}
            }
        }
        Ok(true)
    }

    /// An operator can plug an adapter in again and go on. A list would only meet the same error again.
    fn go_on_after(&mut self, error: Error) -> Result<bool> {
        if !self.keyboard.takes_scans || !std::io::stdin().is_terminal() {
            return Err(error);
        }
        console::error(&error);
        self.errors += 1;
        Ok(true)
    }

    /// Gives how the supply was left. The outer error is the store's.
    fn run(&mut self, sample: &str, step @ (suite, _): Step) -> Result<Result<Shutdown>> {
        let (lang, name, earlier) = (self.fixture.attendance.lang, suite.to_string(), self.last_suite.replace(suite));
        let fixture = Some(&*self.fixture.wiring.name);
        let events = Events { lang, sample: Some(sample), suite: &name, fixture, folder: None };
        let is_line = suite == Suite::Screen && self.keyboard.takes_scans;
        let shown = |events| match self.output {
            Output::Jsonl => Shown::Events(events),
            Output::Text if is_line => Shown::Line { sample, is_first: !self.has_had_power },
            Output::Text => Shown::Everything,
        };
        if !is_line {
            let (sample, title) = (excerpt(sample), suite.title());
            console::say(STRONG, "==", format_args!("{sample}{}{}", lang.pick(": ", "："), title.get(lang)));
        }
        self.fixture.rewiring(earlier, suite).into_iter().for_each(|words| console::tell(Severity::Warning, words));
        let pending = self.fixture.begin(sample, step).inspect_err(|error| shown(events).error(error))?;
        let (folder, cancel) = (pending.folder().map(PathBuf::from), self.cancel.clone());
        let shown = shown(Events { folder: folder.as_deref(), ..events });
        let ran = attend(lang, shown, &mut self.keyboard, |operator, events| pending.run(operator, events, cancel));
        let record = match ran.inspect_err(|error| shown.error(error))?.inspect_err(|error| shown.error(error)) {
            Ok(record) => record,
            Err(error) => return Ok(Err(error)),
        };
        shown.verdict(&record, lang);
        folder
            .iter()
            .filter(|_| !is_line)
            .for_each(|folder| console::note(format_args!("kept in {}", folder.display())));
        self.has_had_power |= record.ending.verdict != Verdict::Inconclusive;
        self.fixture.attendance.is_unattended |= self.fixture.keeps_consent_after(record.ending.verdict);
        self.note(record.ending.verdict);
        Ok(Ok(record.ending.shutdown))
    }
}
