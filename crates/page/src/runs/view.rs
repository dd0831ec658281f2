//! One run as the page sees it. It holds what the lab has said, in bounded memory.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use lab::bench_check::BenchCheck;
use lab::event::Event;
use lab::operator::{Form, Question, RemoteOperator};
use lab::record::seconds;
use lab::suite::Suite;
use lab::thinned::Thinned;
use lab::titles;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::named::Named;
use model::notice::{Notice, Severity};
use model::phrases::excerpt;
use model::stream::Record;
use model::text::Text;
use serde::Serialize;
use serde_json::{Value, json};
use station::store::run::Status;

use crate::reply::Refusal;
use crate::results::case_json;

const FRAMES_KEPT: usize = 40;
const NOTICES_KEPT: usize = 20;

/// How one suite, or a check of the bench, ended.
#[derive(Serialize)]
pub struct Outcome {
    pub suite: Option<Suite>,
    pub verdict: Verdict,
    pub reason: Text,
    pub caveats: Vec<Text>,
    /// The folder of its evidence, from `results/`.
    pub folder: Option<String>,
    pub checks: Vec<BenchCheck>,
}

/// What only the latest run of each fixture keeps.
#[derive(Default)]
pub struct Live {
    readings: Thinned,
    frames: VecDeque<Record>,
    cases: Vec<Value>,
}

/// One sample on one fixture, through all its suites; or a check of that fixture's bench.
#[derive(Default)]
pub struct View {
    pub id: String,
    pub job: String,
    pub fixture: String,
    pub sample: Option<String>,
    pub is_simulated: bool,
    pub cancel: CancelToken,
    pub operator: RemoteOperator,
    /// The suites that it is to have. A check of the bench has none.
    pub suites: Vec<Suite>,
    pub outcomes: Vec<Outcome>,
    pub refusal: Option<Refusal>,
    pub is_ended: bool,
    /// A later sample that got no run. It may be the one in the fixture now, so this run's verdict must not stand for it.
    pub turned_away: Option<String>,
    /// The open question with our own number for it, since each suite numbers its questions from 1.
    pub question: Option<(u64, Question)>,
    pub(super) questions: u64,
    pub(super) notices: Vec<Notice>,
    /// The case in hand, and when the suite should end by the bench's clock.
    pub(super) progress: Option<(usize, usize, String, Duration)>,
    /// The bench's clock as it was last seen, and when that was.
    pub(super) clock: Option<(Duration, Instant)>,
    pub live: Live,
}

impl View {
    pub fn begin_suite(&mut self) {
        (self.live, self.progress, self.clock, self.question) = Default::default();
    }

    fn now(&self) -> Duration {
        self.clock.map_or(Duration::ZERO, |(time, seen)| time + seen.elapsed())
    }

    pub fn take(&mut self, event: Event) {
        match event {
            Event::Notice(notice) => {
                self.notices.retain(|it| *it != notice);
                self.notices.drain(..self.notices.len().saturating_sub(NOTICES_KEPT));
                self.notices.push(notice);
            }
            Event::Progress { done, count, name, time_left } => {
                self.clock.get_or_insert((Duration::ZERO, Instant::now()));
                (self.progress, self.question) = (Some((done, count, name, self.now() + time_left)), None);
            }
            Event::Question(question) => {
                self.questions += 1;
                self.question = Some((self.questions, question));
            }
            Event::Case { case, is_strict } => self.live.cases.push(case_json(&case, is_strict)),
            Event::Reading(at, amps) => {
                self.clock = Some((at, Instant::now()));
                self.live.readings.add(at, amps);
            }
            Event::Traffic(record) => {
                self.live.frames.drain(..self.live.frames.len().saturating_sub(FRAMES_KEPT - 1));
                self.live.frames.push_back(*record);
            }
        }
    }

    fn status(&self) -> Status {
        let verdicts = self.outcomes.iter().map(|outcome| outcome.verdict);
        let untested = (self.outcomes.len() < self.suites.len().max(1)).then_some(Verdict::Inconclusive);
        match lab::conformity::worst(verdicts.chain(untested)) {
            _ if !self.is_ended => Status::Running,
            verdict if self.refusal.is_none() || verdict == Verdict::Fail => verdict.into(),
            _ => Status::Error,
        }
    }

    fn question_json(&self) -> Option<Value> {
        let (id, Question { text, form, .. }) = self.question.as_ref().filter(|_| !self.is_ended)?;
        let form = match form {
            Form::Instruction => "instruction",
            Form::Consent => "consent",
            Form::YesOrNo => "yes-or-no",
            Form::Amps => "amps",
            Form::Volts => "volts",
        };
        let safety = self.notices.iter().filter(|it| it.severity == Severity::Safety && form == "consent");
        Some(json!({ "id": id, "text": text, "form": form, "safety": safety.map(|it| &it.text).collect::<Vec<_>>() }))
    }

    /// Its keys are part of the HTTP interface.
    pub fn json(&self) -> Value {
        let (status, suite) = (self.status(), self.suites.get(self.outcomes.len()).or(self.suites.last()));
        let progress = self.progress.as_ref().filter(|_| !self.is_ended).map(|(done, count, name, end)| {
            let left = end.saturating_sub(self.now()).as_secs();
            json!({ "done": done, "count": count, "name": name, "title": titles::of(name), "seconds_left": left })
        });
        json!({
            "id": self.id, "job": self.job, "fixture": self.fixture, "sample": self.sample, "simulated": self.is_simulated,
            "verdict": status.name(), "words": status.text(self.suites.iter().all(|suite| *suite == Suite::Screen)),
            "suites": self.suites, "title": suite.map(|suite| suite.title()), "stopping": self.cancel.is_cancelled(),
            "progress": progress, "current": self.live.readings.0.last().map(|reading| reading.1),
            "question": self.question_json(), "notices": self.notices, "outcomes": self.outcomes, "refusal": self.refusal,
            "turned_away": self.turned_away,
        })
    }

    /// [`Self::json`], with the readings, frames and cases that the Test part draws.
    pub fn live_json(&self) -> Value {
        let Live { readings, frames, cases } = &self.live;
        let frame = |record: &Record| {
            let raw = excerpt(&record.medium.show(&record.raw));
            json!({ "time": seconds(record.time), "ours": record.is_ours(), "raw": raw, "valid": record.message.is_some(), "words": record.words })
        };
        let mut json = self.json();
        json["readings"] = readings.0.iter().map(|&(at, amps)| json!([seconds(at), amps])).collect();
        (json["frames"], json["cases"]) = (frames.iter().map(frame).collect(), cases.clone().into());
        json
    }
}
