//! Where a run's progress, readings, notices and cases go. Only the end of it waits for a disk.

use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use model::error::Error;
use model::notice::{Notice, Notifier};
use model::phrases::printable_json;
use model::stream::Record;
use model::text::Text;

use crate::event::Event;
use crate::operator::Question;
use crate::record::journal::{Builder, Entry, VERSION};
use crate::record::{CaseRecord, Ending, RunRecord, Setup};
use crate::trouble::could_not_go_on;
use crate::verdict::Verdict;

/// An older voltage is not written beside a current.
const FRESH_VOLTS: Duration = Duration::from_secs(2);
/// A simulated run that is watched goes so many times faster than a real one, and waits for nobody after `LONGEST_SHOW`.
const BRISK: u32 = 25;
const LONGEST_SHOW: Duration = Duration::from_secs(25);

pub struct RunLog {
    events: Sender<Event>,
    /// Nobody waits for a simulated run, or answers its questions.
    is_simulated: bool,
    /// Since when somebody has watched the readings and the traffic.
    watched_since: Option<Instant>,
    pub notifier: Notifier,
    /// Notices come from any thread, and wait here to be recorded.
    notices: Receiver<Notice>,
    record: Builder,
    journal: Option<Box<dyn Write>>,
    /// The file of readings, and whether it has a column of volts.
    readings: Option<(Box<dyn Write>, bool)>,
    volts: Option<(Duration, f64)>,
    /// The first write that failed.
    failure: Option<Text>,
}

impl Default for RunLog {
    /// Nobody listens, and nothing is saved.
    fn default() -> Self {
        Self::new(mpsc::channel().0, true)
    }
}

impl RunLog {
    pub fn new(events: Sender<Event>, is_simulated: bool) -> Self {
        let ((sender, notices), told, last) = (mpsc::channel(), events.clone(), Mutex::new(None));
        let notifier = Notifier::new(move |notice| {
            if last.lock().is_ok_and(|mut last| last.replace(notice.clone()).as_ref() != Some(&notice)) {
                let _ = (told.send(Event::Notice(notice.clone())), sender.send(notice));
            }
        });
        let (record, journal, readings, volts, failure) = Default::default();
        Self { events, is_simulated, watched_since: None, notifier, notices, record, journal, readings, volts, failure }
    }

    pub fn watched_live(self, is_watched: bool) -> Self {
        Self { watched_since: is_watched.then(Instant::now), ..self }
    }

    /// Tells of a turn's traffic. A simulated run is held back here, to a pace that the eye can follow.
    pub(super) fn turn(&self, now: Duration, traffic: &[Record]) {
        let Some(since) = self.watched_since else { return };
        traffic.iter().for_each(|record| _ = self.events.send(Event::Traffic(record.clone().into())));
        if self.is_simulated {
            let ahead = (now / BRISK).min(LONGEST_SHOW).saturating_sub(since.elapsed());
            // After a soak it is hours ahead, and a stop must still be noticed.
            std::thread::sleep(ahead.min(super::TURN));
        }
    }

    /// Neither writer may ever wait, except to flush.
    pub fn save_to(&mut self, journal: impl Write + 'static, mut readings: impl Write + 'static, has_volts: bool) {
        let header = writeln!(readings, "time,current{}", if has_volts { ",voltage" } else { "" });
        self.note_failure(header);
        self.journal = Some(Box::new(journal));
        self.readings = Some((Box::new(readings), has_volts));
        self.add(Entry::Version(VERSION));
        std::mem::take(&mut self.record.notices).into_iter().for_each(|notice| self.add(Entry::Notice(notice)));
    }

    pub(super) fn note_failure(&mut self, written: Result<(), impl Into<Error>>) {
        if let Err(error) = written {
            self.failure.get_or_insert(could_not_go_on(&error.into()));
        }
    }

    fn add(&mut self, entry: Entry) {
        if let Some(journal) = &mut self.journal {
            let line = serde_json::to_string(&entry).map_err(io::Error::from);
            let written = line.and_then(|line| journal.write_all((printable_json(line) + "\n").as_bytes()));
            self.note_failure(written);
        }
        self.record.add(entry);
    }

    /// Records the notices that have come. Fails once anything could not be written.
    pub fn keep_up(&mut self) -> Result<(), Text> {
        while let Ok(notice) = self.notices.try_recv() {
            if self.record.wants(&notice) {
                self.add(Entry::Notice(notice));
            }
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn setup(&mut self, setup: Setup) {
        self.add(Entry::Setup(setup.into()));
    }

    pub fn progress(&self, (done, count): (usize, usize), name: &str, time_left: Duration) {
        if !self.is_simulated || self.watched_since.is_some() {
            let _ = self.events.send(Event::Progress { done, count, name: name.into(), time_left });
        }
    }

    pub fn question(&self, question: Question) {
        if !self.is_simulated {
            let _ = self.events.send(Event::Question(question));
        }
    }

    pub fn volts(&mut self, at: Duration, volts: f64) {
        self.volts = Some((at, volts));
    }

    pub fn reading(&mut self, at: Duration, amps: f64) {
        if self.watched_since.is_some() {
            let _ = self.events.send(Event::Reading(at, amps));
        }
        let Some((file, has_volts)) = &mut self.readings else { return };
        let time = at.as_secs_f64();
        let line = match self.volts.filter(|(read, _)| at < *read + FRESH_VOLTS) {
            _ if !*has_volts => format!("{time:.3},{amps}\n"),
            Some((_, volts)) => format!("{time:.3},{amps},{volts}\n"),
            None => format!("{time:.3},{amps},\n"),
        };
        let written = file.write_all(line.as_bytes());
        self.note_failure(written);
    }

    pub fn case(&mut self, case: CaseRecord, is_told: bool) {
        if is_told {
            let _ = self.events.send(Event::Case { case: case.clone().into(), is_strict: self.record.is_strict() });
        }
        self.add(Entry::Case(case.into()));
    }

    /// Call it with the supply off. A run whose evidence could not be saved does not pass.
    pub fn finish(mut self, mut ending: Ending) -> Option<RunRecord> {
        let _ = self.keep_up();
        let mut files = self.readings.iter_mut().map(|(file, _)| file).chain(&mut self.journal);
        let flushed = files.try_for_each(Write::flush);
        self.note_failure(flushed);
        if let Some(failure) = self.failure.take().filter(|_| ending.verdict == Verdict::Pass) {
            (ending.verdict, ending.reason) = (Verdict::Inconclusive, failure);
        }
        self.add(Entry::Ending(ending.into()));
        self.record.build()
    }
}
