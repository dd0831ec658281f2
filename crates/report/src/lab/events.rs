//! What a run tells as it goes, as JSON Lines for a script. Each line has its kind in `event`.

use std::path::Path;

use lab::event::Event;
use lab::operator::{Form, Question};
use lab::record::RunRecord;
use lab::shutdown::Shutdown;
use model::error::Error;
use model::phrases::printable_json;
use model::text::Lang;
use serde_json::{Value, json};

model::named! {
    pub enum Output {
        /// For people
        Text = "text",
        /// One JSON object for each event of a run
        Jsonl = "jsonl" | "json",
    }
}

/// Which run the events are of.
#[derive(Clone, Copy)]
pub struct Events<'a> {
    pub lang: Lang,
    pub sample: Option<&'a str>,
    pub suite: &'a str,
    pub fixture: Option<&'a str>,
    pub folder: Option<&'a Path>,
}

impl Events<'_> {
    fn line(self, event: &str, mut fields: Value) -> String {
        let Self { sample, suite, fixture, .. } = self;
        let whose = [("event", Some(event)), ("sample", sample), ("suite", Some(suite)), ("fixture", fixture)];
        whose.into_iter().for_each(|(key, value)| fields[key] = value.into());
        printable_json(fields)
    }

    fn folder(self) -> Value {
        self.folder.map(|folder| folder.display().to_string()).into()
    }

    pub fn started(self) -> String {
        self.line("started", json!({ "folder": self.folder() }))
    }

    pub fn event(self, event: &Event) -> String {
        let lang = self.lang;
        match event {
            Event::Notice(notice) => {
                self.line("notice", json!({ "severity": notice.severity, "text": notice.text.get(lang) }))
            }
            Event::Progress { done, count, name, time_left } => self.line(
                "progress",
                json!({ "done": done, "count": count, "name": name, "seconds_left": time_left.as_secs() }),
            ),
            Event::Question(Question { text, form, .. }) => {
                let answer = match form {
                    Form::Instruction => "enter",
                    Form::Consent | Form::YesOrNo => "yes-or-no",
                    Form::Amps => "amps",
                    Form::Volts => "volts",
                };
                self.line("question", json!({ "text": text.get(lang), "answer": answer }))
            }
            Event::Case { case, is_strict } => self.line("case", super::json::case(case, *is_strict, lang)),
            Event::Reading(at, amps) => self.line("reading", json!({ "time": at.as_secs_f64(), "current": amps })),
            Event::Traffic(record) => self.line("traffic", json!({ "raw": record.medium.show(&record.raw) })),
        }
    }

    pub fn verdict(self, record: &RunRecord) -> String {
        let (ending, caveats) = (&record.ending, record.caveats());
        let fields = json!({
            "verdict": ending.verdict, "reason": ending.reason.get(self.lang),
            "caveats": caveats.iter().map(|caveat| caveat.get(self.lang)).collect::<Value>(),
            "simulated": record.setup.is_simulated, "supply_confirmed_off": ending.shutdown == Shutdown::Confirmed,
            "duration": ending.duration, "folder": self.folder(),
        });
        self.line("verdict", fields)
    }

    pub fn error(self, error: &Error) -> String {
        let words = |english| self.lang.words(english);
        self.line(
            "error",
            json!({ "cause": words(error.cause()), "next": error.hint().map(words), "folder": self.folder() }),
        )
    }
}
