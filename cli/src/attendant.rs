//! The terminal's side of a run: it shows the events and takes the answers. The run never waits for it.

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use lab::event::Event;
use lab::operator::{Form, Question, RemoteOperator};
use lab::record::RunRecord;
use model::error::Error;
use model::notice::{Notice, Severity};
use model::phrases::{excerpt, printable};
use model::text::{Lang, text};
use report::lab::events::Events;

use crate::console::{self, STRONG};
use crate::keyboard::Keyboard;
use crate::progress::Progress;

const TURN: Duration = Duration::from_millis(10);
/// As the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

/// What goes to stdout. A reader that has left must not change the exit status, so a failure to write is ignored.
#[derive(Clone, Copy)]
pub enum Shown<'a> {
    Everything,
    /// Only the verdict.
    Verdict,
    /// The verdict with its sample, for a line's one sample after another. The safety notice comes only with the first.
    Line {
        sample: &'a str,
        is_first: bool,
    },
    Events(Events<'a>),
}

impl Shown<'_> {
    fn print(line: impl std::fmt::Display) {
        let _ = writeln!(anstream::stdout(), "{line}");
    }

    pub fn verdict(self, record: &RunRecord, lang: Lang) {
        match self {
            Self::Everything => {
                let details = report::lab::not_applicable(record, lang).chain(report::lab::measurements(record, lang));
                details.chain([report::lab::headline(record, lang)]).for_each(Self::print);
            }
            Self::Verdict => Self::print(report::lab::headline(record, lang)),
            Self::Line { sample, .. } => {
                Self::print(format_args!("{}  {}", printable(sample), report::lab::headline(record, lang)))
            }
            Self::Events(events) => Self::print(events.verdict(record)),
        }
    }

    pub fn error(self, error: &Error) {
        if let Self::Events(events) = self {
            Self::print(events.error(error));
        }
    }
}

struct Attendant<'a> {
    lang: Lang,
    shown: Shown<'a>,
    keyboard: &'a mut Keyboard,
    operator: RemoteOperator,
    progress: Progress,
    question: Option<Question>,
}

/// Does `work` on a thread of its own, and attends to it on this one.
pub fn attend<T: Send>(
    lang: Lang,
    shown: Shown,
    keyboard: &mut Keyboard,
    work: impl FnOnce(RemoteOperator, Sender<Event>) -> T + Send,
) -> T {
    let ((sender, events), operator) = (mpsc::channel(), RemoteOperator::default());
    let (progress, question) = (Progress::new(), None);
    let mut attendant = Attendant { lang, shown, keyboard, operator: operator.clone(), progress, question };
    if let Shown::Events(events) = shown {
        Shown::print(events.started());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let worker = thread.spawn_scoped(scope, || work(operator, sender)).expect("the system can start a thread");
        while !worker.is_finished() {
            events.recv_timeout(TURN).into_iter().for_each(|event| attendant.show(event));
            attendant.wait();
        }
        events.try_iter().for_each(|event| attendant.show(event));
        attendant.progress.clear();
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Attendant<'_> {
    fn show(&mut self, event: Event) {
        self.progress.clear();
        let is_brief = matches!(self.shown, Shown::Line { .. });
        let line = match (self.shown, &event) {
            (Shown::Events(events), _) => Some(events.event(&event)),
            (Shown::Everything, Event::Case { case, is_strict }) => {
                Some(report::lab::line(case, *is_strict, self.lang))
            }
            _ => None,
        };
        match event {
            Event::Notice(Notice { severity: Severity::Note | Severity::Safety, .. })
                if matches!(self.shown, Shown::Line { is_first: false, .. }) => {}
            Event::Notice(notice) => console::show(&notice, self.lang),
            Event::Progress { done, count, name, time_left } => {
                self.question = None;
                if !is_brief && line.is_none() {
                    self.progress.begin(format!("[{}/{count}] {}", done + 1, printable(&name)), time_left);
                }
            }
            Event::Question(question) => self.put(question),
            Event::Case { .. } | Event::Reading(..) | Event::Traffic(_) => {}
        }
        line.into_iter().for_each(Shown::print);
    }

    fn put(&mut self, question: Question) {
        // A key pressed before the question was shown is no answer to it.
        self.keyboard.take_early();
        let how = text!("Then press Enter, or type n if you cannot.", "完成后按回车；无法完成请输入 n。");
        let words =
            if question.form == Form::Instruction { question.text.clone().then(&how) } else { question.text.clone() };
        console::say(STRONG, ">>>", words.get(self.lang));
        self.question = Some(question);
    }

    /// Draws the bar, unless it would draw over an answer that is being typed.
    fn wait(&mut self) {
        let Some(question) = self.question.take() else { return self.progress.tick() };
        match self.keyboard.next(Duration::ZERO) {
            // A barcode must not pass for the word that the supply is off.
            Ok(line) if self.keyboard.takes_scans && is_other_text(question.form, &line) => {
                let line = excerpt(&line);
                console::tell(
                    Severity::Warning,
                    text!("`{line}` is no answer, and was not tested", "“{line}”不是有效的回答，也未被试验"),
                );
                self.put(question);
            }
            Ok(line) => match question.form.read(&line) {
                // The run refuses it only if it has asked something else since, which is shown next.
                Some(answer) => _ = self.operator.answer(question.id, answer),
                None => self.put(question),
            },
            Err(RecvTimeoutError::Timeout) => self.question = Some(question),
            Err(RecvTimeoutError::Disconnected) => self.operator.leave(),
        }
    }
}

fn is_other_text(form: Form, line: &str) -> bool {
    matches!(form, Form::Instruction | Form::Consent) && !line.trim().is_empty() && Form::YesOrNo.read(line).is_none()
}
